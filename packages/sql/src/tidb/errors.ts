import { Data } from "effect"

/** TiDB refused a statement or a login, or could not be reached. */
export class TidbError extends Data.TaggedError("TidbError")<{
  readonly message: string
  /** MySQL's error number, when TiDB answered. */
  readonly code?: number
  /** The connection failed, so a statement that was sent may or may not have run. */
  readonly lost: boolean
}> {}
