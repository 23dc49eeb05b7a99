import type { InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
import type { WriteError } from "#tikv/errors"
import type { CatalogError, UnknownDatabase, UnknownTable } from "../catalog/errors.js"
import type { ConnectError } from "../cluster.js"
import type { ExecuteError } from "../engine/execute.js"
import type { AccessDenied } from "../privileges/errors.js"
import type { SnapshotError } from "../read/snapshot.js"
import type { SqlSyntaxError } from "../syntax/errors.js"
import type { TidbError } from "../tidb/errors.js"
import type { CommitError, TableWriteError } from "../write/errors.js"

/** What a statement can fail with. Any text may be any statement, so the type cannot be narrower. */
export type SqlError =
  | SqlSyntaxError
  | Unsupported
  | InvalidQuery
  | InvalidValue
  | UnknownDatabase
  | UnknownTable
  | AccessDenied
  | CatalogError
  | SnapshotError
  | ExecuteError
  | ConnectError
  | TidbError
  | WriteError
  | TableWriteError
  | CommitError
