import { Data } from "effect"

/** A construct that tistream cannot handle exactly as TiDB does, and therefore refuses. */
export class Unsupported extends Data.TaggedError("Unsupported")<{
  /** What was refused, such as "the function SOUNDEX". */
  readonly construct: string
  /** What to do instead. */
  readonly advice?: string
}> {
  override get message(): string {
    return `Not supported: ${this.construct}${this.advice === undefined ? "" : `. ${this.advice}`}`
  }
}

/** Bytes from a store or a file that do not have the form they should. */
export class CorruptData extends Data.TaggedError("CorruptData")<{ readonly message: string }> {}

/** A query that TiDB would reject too: an unknown column, a wrong number of arguments, a mix of collations. */
export class InvalidQuery extends Data.TaggedError("InvalidQuery")<{ readonly message: string }> {}

/** An expression failed on a row, as it would in TiDB: an overflow, say. */
export class EvaluationError extends Data.TaggedError("EvaluationError")<{
  readonly message: string
  /** MySQL's error number, where there is one. */
  readonly code?: number
}> {}

/** A value that a column cannot hold. */
export class InvalidValue extends Data.TaggedError("InvalidValue")<{
  readonly reason: string
  readonly column?: string
  /** Counts the rows of the input from 1. */
  readonly row?: number
  /** MySQL's error number, where there is one. */
  readonly code?: number
}> {
  override get message(): string {
    const place = [this.row !== undefined && `row ${this.row}`, this.column !== undefined && `column ${this.column}`]
      .filter(Boolean)
      .join(", ")
    return place === "" ? this.reason : `Invalid value at ${place}: ${this.reason}`
  }
}
