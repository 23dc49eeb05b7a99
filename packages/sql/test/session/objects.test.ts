import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { makeType } from "#core/types/types"
import { noRows } from "#sql/session/result"
import { Session } from "#sql/session/session"
import * as Sql from "#sql/session/sql"
import { damagedResult } from "../support/damaged.js"

const answering = (result) => Effect.provideService(Session, { run: () => Effect.succeed(result) })

it.effect("fails with CorruptData at a damaged cell", () =>
  Effect.gen(function* () {
    for (const read of [Sql.query`SELECT 1`, Stream.runDrain(Sql.rows`SELECT 1`)])
      expect(yield* Effect.flip(read).pipe(answering(damagedResult()))).toMatchObject({ _tag: "CorruptData" })
  }),
)

it.effect("gives the rows of a large page in order, and the event loop its turns between them", () =>
  Effect.gen(function* () {
    const columns = [{ name: "id", type: makeType("int") }]
    const ids = Array.from({ length: 40_000 }, (_, id) => id)
    const whole = RowChunk.fromRows(
      columns,
      ids.map((id) => [BigInt(id)]),
    )
    const page = Array.from({ length: 40 }, (_, at) => whole.slice(1000 * at, 1000 * (at + 1)))
    const chunks = Stream.make(RowChunk.empty(columns), ...page)
    const seen = []
    const rowsPerPass = [0]
    let counter = setImmediate(function count() {
      rowsPerPass.push(0)
      counter = setImmediate(count)
    })
    yield* Stream.runForEachChunk(Sql.rows`SELECT 1`, (rows) =>
      Effect.sync(() => {
        for (const { id } of rows) seen.push(id)
        rowsPerPass[rowsPerPass.length - 1] += rows.length
      }),
    ).pipe(answering({ ...noRows, columns, chunks }))
    clearImmediate(counter)
    expect(seen).toEqual(ids)
    expect(Math.max(...rowsPerPass)).toBeLessThan(10_000)
  }),
)
