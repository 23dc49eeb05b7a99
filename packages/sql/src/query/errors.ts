import { Data } from "effect"

/** The Schema given to `Table.open` does not fit the table, or a value in it. */
export class SchemaMismatch extends Data.TaggedError("SchemaMismatch")<{
  /** As `database.table`. */
  readonly table: string
  readonly column: string
  readonly reason: string
}> {
  override get message(): string {
    return `The Schema does not fit column '${this.column}' of '${this.table}': ${this.reason}`
  }
}

/** A cursor that is damaged, is of a later format, or was handed out for another query. */
export class InvalidCursor extends Data.TaggedError("InvalidCursor")<{ readonly reason: string }> {
  override get message(): string {
    return `Cannot resume from the cursor: ${this.reason}`
  }
}
