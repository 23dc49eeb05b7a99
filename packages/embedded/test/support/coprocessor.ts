import { decodeChunk, decodeDatumRows } from "#core/chunk/encodings"
import type { ColumnType } from "#core/types/column-type"
import { TimeZone } from "#core/values/time-zone"
import * as tipb from "#tikv/generated/tipb"

/** The rows of a reply as TiDB's text, decoded by the reply's own encoding. */
export function rowsOf(data: Uint8Array, types: ReadonlyArray<ColumnType>) {
  const { chunks, encodeType } = tipb.SelectResponse.decode(data)
  const fields = types.map((type) => ({ name: "", type }))
  return chunks
    .filter(({ rowsData }) => rowsData.length > 0)
    .flatMap(({ rowsData }) =>
      (encodeType === tipb.EncodeType.TypeChunk
        ? decodeChunk(rowsData, fields)
        : decodeDatumRows(rowsData, fields, TimeZone.UTC)
      ).toText(),
    )
}
