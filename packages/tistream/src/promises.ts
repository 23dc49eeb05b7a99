/** tistream for callers without Effect, with promises and async iterators: `tistream/promises`. */
export { agg, allOf, anyOf, col, desc, fn } from "#sql/query/expression"
export { Query, type RowOf } from "#sql/query/query"
export type { Table } from "#sql/query/table"
export { ReadStats } from "#sql/read/stats"
export { type Client, connect, connectWith, type Rows, type Writer } from "./promises/client.js"
export type { Reader } from "./promises/reader.js"
