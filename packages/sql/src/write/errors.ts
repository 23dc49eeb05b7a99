import { Data } from "effect"
import type { InvalidValue } from "#core/errors"
import type { CommitUndetermined, KeyExists, WriteError } from "#tikv/errors"
import type { UnknownDatabase, UnknownTable } from "../catalog/errors.js"
import type { AccessDenied } from "../privileges/errors.js"
import type { ThrownError } from "../read/attempt.js"
import type { InvalidSetting } from "../settings/invalid-setting.js"
import type { SqlSyntaxError } from "../syntax/errors.js"
import type { TidbError } from "../tidb/errors.js"

/** Two rows would share a primary or unique key. Nothing was written. */
export class DuplicateKey extends Data.TaggedError("DuplicateKey")<{
  /** As `database.table`. */
  readonly table: string
  /** PRIMARY, or the name of the unique index. */
  readonly index: string
  /** The key's values, joined by dashes as in TiDB's message. */
  readonly value: string
  /** The numbers of the two rows, if both are in the input. */
  readonly rows?: readonly [number, number] | undefined
}> {
  override get message(): string {
    const place = this.rows === undefined ? "" : ` in rows ${this.rows[0]} and ${this.rows[1]} of the input`
    return `Duplicate entry '${this.value}' for key '${this.table}.${this.index}'${place}`
  }
}

/** DDL touched the table during the write, or is still at work on it. Nothing was written; it is safe to run again. */
export class SchemaChanged extends Data.TaggedError("SchemaChanged")<{
  readonly table: string
  readonly reason: string
}> {
  override get message(): string {
    return `Nothing was written to ${this.table}: ${this.reason}`
  }
}

/** A row would lack its parent, or a parent that has children would go. Nothing was written. */
export class ForeignKeyViolation extends Data.TaggedError("ForeignKeyViolation")<{
  /** The table that declares the foreign key. */
  readonly table: string
  readonly constraint: string
  readonly reason: string
}> {
  override get message(): string {
    return `The foreign key ${this.constraint} of ${this.table} fails: ${this.reason}`
  }
}

/** Another session holds a table lock, or the table or the whole cluster is read-only. Nothing was written. */
export class TableLocked extends Data.TaggedError("TableLocked")<{
  readonly table: string
  /** The global variable that makes the cluster read-only, if that is the cause. */
  readonly variable?: string | undefined
}> {
  override get message(): string {
    if (this.variable !== undefined) return `The table ${this.table} cannot be written while ${this.variable} is on`
    return `The table ${this.table} is locked by another session, or is read-only`
  }
}

/** The files through which a large write is sorted could not be written or read. */
export class SpillFailed extends Data.TaggedError("SpillFailed")<{
  readonly directory: string
  readonly reason: string
}> {
  override get message(): string {
    return `Cannot sort the write in ${this.directory} (see the tempDirectory setting): ${this.reason}`
  }
}

/** A write through TiDB in the mode `errorIfExists` found its table. */
export class TableExists extends Data.TaggedError("TableExists")<{ readonly table: string }> {
  override get message(): string {
    return `The table ${this.table} already exists`
  }
}

/** What encoding rows can throw. */
export type RowError = ThrownError | InvalidValue | SqlSyntaxError | SpillFailed | DuplicateKey | ForeignKeyViolation

/** What the stores can answer to a write. `KeyExists` is reported as `DuplicateKey`. */
export type StoreError = Exclude<WriteError, KeyExists>

/** How a transaction's sink can fail. The transaction then cannot commit. */
export type TableWriteError =
  | RowError
  | StoreError
  | UnknownDatabase
  | UnknownTable
  | AccessDenied
  | InvalidSetting
  | SchemaChanged
  | TableLocked
  | TidbError

/** After any of these but `CommitUndetermined`, nothing was written. */
export type CommitError = RowError | StoreError | SchemaChanged | TableLocked | CommitUndetermined
