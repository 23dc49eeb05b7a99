/**
 * Reads, writes and SQL on TiDB's tables, straight from TiKV. Provide `Cluster.layer` to run them.
 *
 * @packageDocumentation
 */
export type { Column } from "#core/chunk/column"
export type { Field, RowChunk } from "#core/chunk/row-chunk"
export { CorruptData, EvaluationError, InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
export type { ColumnType, TypeName } from "#core/types/column-type"
export type { Cell } from "#core/values/value"
export { UnknownDatabase, UnknownTable } from "#sql/catalog/errors"
export { Cluster, type ClusterServices, type ConnectError } from "#sql/cluster"
export { EngineError } from "#sql/engine/errors"
export { InvalidFile } from "#sql/files/invalid-file"
export { AccessDenied } from "#sql/privileges/errors"
export { InvalidCursor, SchemaMismatch } from "#sql/query/errors"
export { agg, allOf, anyOf, type Condition, col, desc, type Expression, fn, type Term } from "#sql/query/expression"
export {
  type ChunkPage,
  type Moment,
  type PageOptions,
  Query,
  type QueryError,
  type RowOf,
  type RowPage,
  type RunOptions,
} from "#sql/query/query"
export { type ReadServices, Table, type TableError, type TableOptions, type UntypedRow } from "#sql/query/table"
export { Progress, type ReadProgress } from "#sql/read/progress"
export { ReadStats } from "#sql/read/stats"
export type { SqlError } from "#sql/session/errors"
export type { Result } from "#sql/session/result"
export { Session, type SessionOptions } from "#sql/session/session"
export * as Sql from "#sql/session/sql"
export { InvalidSetting } from "#sql/settings/invalid-setting"
export { type ConfigOptions, Settings } from "#sql/settings/settings"
export type { Options, SettingValues } from "#sql/settings/values"
export { SqlSyntaxError } from "#sql/syntax/errors"
export { TidbError } from "#sql/tidb/errors"
export {
  type CommitError,
  DuplicateKey,
  ForeignKeyViolation,
  SchemaChanged,
  SpillFailed,
  TableExists,
  TableLocked,
  type TableWriteError,
} from "#sql/write/errors"
export { InputRows, type WriteInput } from "#sql/write/input"
export { WriteProgress } from "#sql/write/progress"
export { ThroughTidb } from "#sql/write/through-tidb/sink"
export { type CommitResult, Transaction, type TransactionOptions, type WriteOptions } from "#sql/write/transaction"
export {
  CommitUndetermined,
  FutureSnapshot,
  GcExpired,
  InvalidMutation,
  LockTimeout,
  PdUnavailable,
  RegionError,
  type RegionErrorKind,
  RequestRejected,
  StoreUnavailable,
  TlsError,
  TransactionAborted,
  WriteConflict,
} from "#tikv/errors"
