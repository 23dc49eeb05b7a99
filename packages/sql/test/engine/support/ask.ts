import { Chunk, Effect, Stream } from "effect"
import { smallInputRows } from "../../../src/engine/options.js"
import type { Session } from "../../../src/session/session.js"

export type Rows = Array<Array<string | null>>

/** A statement's rows as TiDB's text, with what it read. */
export const run = (session: Session, sql: string, parameters?: ReadonlyArray<unknown>) =>
  Effect.gen(function* () {
    const result = yield* session.run(sql, parameters)
    const rows: Rows = Chunk.toArray(yield* Stream.runCollect(result.chunks)).flatMap((chunk) => chunk.toText())
    return { rows, columns: result.columns, stats: yield* result.stats }
  }).pipe(Effect.scoped)

export const ask = (session: Session, sql: string, parameters?: ReadonlyArray<unknown>) =>
  Effect.map(run(session, sql, parameters), ({ rows }) => rows)

/** Test tables are small, so DuckDB sorts and groups them only when told to. */
export const inDuckDb = Effect.locally(smallInputRows, 0)

export const comparable = (rows: Rows, ordered: boolean) => {
  const lines = rows.map((row) => JSON.stringify(row))
  return ordered ? lines : lines.sort()
}
