/**
 * Row chunks to and from Apache Arrow, and to Parquet. It is an entry of its own because Arrow is slow to load.
 *
 * @packageDocumentation
 */
export { fromArrow } from "#sql/arrow/from-arrow"
export { parquetBytes, writeParquet } from "#sql/arrow/parquet/parquet"
export { arrowIpc, arrowSchema, type ExportOptions, toArrow } from "#sql/arrow/to-arrow"
export { OutputError } from "#sql/files/output-file"
