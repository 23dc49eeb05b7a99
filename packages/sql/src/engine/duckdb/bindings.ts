import type * as Bindings from "@duckdb/node-bindings"
import { Effect } from "effect"
import { EngineError } from "../errors.js"

/** DuckDB's C API. Its vectors can be filled and read as plain memory. */
export type Duck = Omit<typeof Bindings, "default">

/** Rows in a vector. */
export const VECTOR_ROWS = 2048

/** A string in a vector: its length, and then its bytes if they fit, or else the first four and a pointer. */
export const STRING_SIZE = 16
export const MAX_INLINE_STRING = 12

/** Loaded only when a statement needs it, because that takes time and memory. */
export const loadDuck: Effect.Effect<Duck, EngineError> = Effect.tryPromise({
  try: async () => (await import("@duckdb/node-bindings")).default,
  catch: (cause) => new EngineError({ message: `Cannot load DuckDB: ${(cause as Error).message}`, cause }),
})
