import { expect, layer } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { recordKey, recordPrefix } from "#core/codec/table-key"
import { EmbeddedCluster } from "#embedded/cluster"
import { decodePlan, encodePlan } from "#sql/read/plan/plan-text"
import { runRead } from "#sql/read/read"
import { splitRead } from "#sql/read/split"
import { tableSource } from "#sql/read/table-source"
import { askAt, currentSchema, embedded, type Manner, planFor, type Question, shapesDump } from "./support.js"

const inPieces = (question: Question, manner?: Manner) =>
  Effect.gen(function* () {
    const schema = yield* currentSchema
    const whole = yield* askAt(schema, question, manner)
    const { source, plan } = yield* planFor(schema, question, manner)
    const pieces = (yield* splitRead(source, plan)).map((piece) => decodePlan(encodePlan(piece)))
    const rows: Array<unknown> = []
    for (const piece of pieces) {
      const elsewhere = tableSource(schema, yield* schema.tableWithId(piece.databaseId, piece.tableId))
      yield* Stream.runForEach(runRead(elsewhere, piece), (chunk) => Effect.sync(() => rows.push(...chunk.toText())))
    }
    expect(whole.rows.length).toBeGreaterThan(0)
    expect(rows.sort()).toEqual(whole.rows.sort())
    return pieces.length
  })

layer(embedded({ dump: shapesDump }), { excludeTestServices: true })("a plan sent in pieces", (it) => {
  it.scoped("gives every row once, also where regions start within a key", () =>
    Effect.gen(function* () {
      const { id } = (yield* (yield* currentSchema).table("shapes", "s_analyzed")).info
      const partial = [0x80, 0x81].map((byte) => Buffer.concat([recordPrefix(id), Uint8Array.of(byte)]))
      yield* (yield* EmbeddedCluster).split(...partial)
      // Cached regions are only corrected by a request.
      yield* inPieces({ table: "s_analyzed" })
      expect(yield* inPieces({ table: "s_analyzed" })).toBe(3)
      yield* (yield* EmbeddedCluster).split(recordKey(id, 700n))
      expect(yield* inPieces({ table: "s_analyzed", where: "spread > 10" })).toBe(4)
    }),
  )

  it.scoped("keeps partitions, indexes, time zones and constants of every kind", () =>
    Effect.gen(function* () {
      expect(yield* inPieces({ table: "p_hash", where: "pay > 10.25 AND day > '2020-01-01' AND name > 'a'" })).toBe(5)
      yield* inPieces({ table: "p_global_index", where: "code > '1'" }, { index: "by_code" })
      yield* inPieces(
        { table: "t_timestamp6", where: "w > '2000-01-01 00:00:00.5'" },
        { settings: { timeZone: "Asia/Tokyo" } },
      )
      yield* inPieces({ table: "t_json", where: "w >= CAST('1.5' AS JSON)" })
      yield* inPieces({ table: "t_varbinary", where: "w > x'00ff'" })
      yield* inPieces({ table: "s_generated", where: "twice > 0" })
    }),
  )

  it.effect("is refused when damaged or of another format", () =>
    Effect.sync(() => {
      expect(() => decodePlan("{")).toThrow("not an encoded plan")
      expect(() => decodePlan('{"version":2}')).toThrow("format 2")
    }),
  )
})
