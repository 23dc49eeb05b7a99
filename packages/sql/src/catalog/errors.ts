import { Data } from "effect"
import type { ReadError } from "#tikv/errors"

const suggesting = (near: string | undefined): string => (near === undefined ? "" : `. Did you mean '${near}'?`)

/** No database has this name at the snapshot. */
export class UnknownDatabase extends Data.TaggedError("UnknownDatabase")<{
  readonly database: string
  /** A database with a similar name. */
  readonly near?: string | undefined
}> {
  override get message(): string {
    return `Unknown database '${this.database}'${suggesting(this.near)}`
  }
}

/** The database has no table of this name at the snapshot. */
export class UnknownTable extends Data.TaggedError("UnknownTable")<{
  readonly database: string
  readonly table: string
  /** A table with a similar name. */
  readonly near?: string | undefined
}> {
  override get message(): string {
    return `Table '${this.database}.${this.table}' doesn't exist${suggesting(this.near)}`
  }
}

/** What reading the schema can end in. */
export type CatalogError = ReadError
