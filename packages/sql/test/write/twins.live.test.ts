// Each table exists twice. tistream changes one and TiDB the other, and TiDB then judges both.
import { afterAll, beforeAll, expect, layer } from "@effect/vitest"
import { Effect, Either } from "effect"
import { toHex } from "#core/codec/bytes"
import { decodeTableKey, TABLE_PREFIX_LENGTH } from "#core/codec/table-key"
import { physicalIds } from "#core/model/table"
import { Cluster } from "#sql/cluster"
import { quoteName } from "#sql/syntax/quote"
import { Dice } from "../front/random/dice.js"
import { askTidb, connectTidb, freshDatabase, liveOptions } from "../support/live.js"
import { recordedLines } from "../support/recorded.js"
import { LAYOUTS } from "./layouts.js"
import { type Change, changeMaker } from "./random/changes.js"
import { randomLayout } from "./random/layouts.js"
import { execute, range, storedPairs, tableInfo, write } from "./support.js"

const SEED = Number(process.env.TISTREAM_TEST_SEED ?? 1)
const RANDOM_LAYOUTS = 40
const CHANGES = Number(process.env.TISTREAM_TEST_CHANGES ?? 20)
/** It has no hour twice: TiDB itself loses the index entries of such times. */
const ZONE = "Asia/Kolkata"

type Side = Awaited<ReturnType<typeof freshDatabase>>
let ours: Side
let twin: Side

beforeAll(async () => {
  ours = await freshDatabase("written")
  // Without this flag, the affected rows are those that changed.
  twin = await freshDatabase("written_twin", { flags: ["-FOUND_ROWS"] })
  await twin.tidb.query("SET GLOBAL tidb_enable_check_constraint = ON")
  for (const { tidb } of [ours, twin])
    await tidb.query(`SET time_zone = '${ZONE}', allow_auto_random_explicit_insert = ON`)
})

afterAll(() => Promise.all([ours.drop(), twin.drop()]))

/** Setup statements change session variables, so they get connections of their own. */
async function setUp(statements: ReadonlyArray<string>) {
  for (const { database } of [ours, twin]) {
    const own = await connectTidb(database)
    try {
      for (const sql of statements) await own.query(sql)
    } finally {
      await own.end()
    }
  }
}

const rowsOf = async ({ tidb }: Side, table: string) =>
  (await askTidb(tidb, `SELECT * FROM ${quoteName(table)} USE INDEX ()`)).rows.map((row) => JSON.stringify(row)).sort()

/** The stored keys and values, less what must differ between twins: table ids and hidden row ids. */
const storedForm = ({ database }: Side, name: string, withRowValues: boolean) =>
  Effect.gen(function* () {
    const table = yield* tableInfo(database, name)
    const pairs = yield* storedPairs(table)
    const described = pairs.map(({ key, value }) => {
      const decoded = decodeTableKey(key)!
      const index = decoded._tag === "Index" ? table.indexes.find(({ id }) => id === decoded.indexId) : undefined
      const place = `${physicalIds(table).indexOf(decoded.tableId)} ${index?.name ?? "row"}`
      const rest = toHex(key.subarray(TABLE_PREFIX_LENGTH))
      const row = index === undefined && withRowValues ? toHex(value) : ""
      if (table.handle._tag === "RowId")
        return `${place} ${index === undefined ? row : `${key.length} ${value.length}`}`
      return `${place} ${rest} ${index === undefined ? row : index.global ? value.length : toHex(value)}`
    })
    return described.sort()
  })

const apply = (table: string, { sql, objects }: Change) =>
  objects === undefined ? execute(sql) : write(quoteName(table), objects.rows, { replace: objects.replace })

const changeBoth = (name: string, dice: Dice, { sameRowBytes }: { sameRowBytes: boolean }) =>
  Effect.gen(function* () {
    const next = changeMaker(dice, yield* tableInfo(ours.database, name))
    let changed = 0
    // Some tables refuse most random rows, so it goes on until enough has happened.
    for (let step = 0; step < CHANGES || (changed < 6 && step < 10 * CHANGES); step++) {
      const change = next()
      const actual = yield* Effect.either(apply(name, change))
      const expected = yield* Effect.promise(() =>
        twin.tidb.query(change.sql).then(
          ([header]) => Either.right(header as { affectedRows: number }),
          (error) => Either.left(error as Error),
        ),
      )
      const story = [change.sql, ...[actual, expected].map((each) => (Either.isLeft(each) ? each.left.message : "ok"))]
      expect(actual._tag, story.join("\n")).toBe(expected._tag)
      if (Either.isLeft(actual) || Either.isLeft(expected)) continue
      if (!change.sql.startsWith("REPLACE"))
        expect(actual.right.affectedRows, change.sql).toBe(expected.right.affectedRows)
      changed += Number(expected.right.affectedRows > 0)
      const [rows, twinRows] = yield* Effect.promise(() => Promise.all([rowsOf(ours, name), rowsOf(twin, name)]))
      expect(rows, change.sql).toEqual(twinRows)
    }
    expect(changed).toBeGreaterThan(2)
    expect(yield* storedForm(ours, name, sameRowBytes)).toEqual(yield* storedForm(twin, name, sameRowBytes))
    yield* Effect.promise(() => ours.tidb.query(`ADMIN CHECK TABLE ${quoteName(name)}`))
  })

const recorded = recordedLines("shapes.tables.jsonl").filter(({ table }) => table !== "s_view")

function setupOf(name: string): Array<string> {
  const { setup } = recorded.find(({ table }) => table === name)
  // Random ids would differ between the twins.
  if (name === "k_auto_random") return setup.slice(0, 1)
  // It gets a parent of its own, since k_int is changed too.
  return name === "s_child" ? [...setupOf("k_int"), ...setup].map((sql) => sql.replaceAll("k_int", "s_parent")) : setup
}

const cluster = Cluster.layer({ pd: liveOptions().pd, database: "tistream_test_written", timeZone: ZONE })

layer(cluster, { excludeTestServices: true })("after random changes, a table equals its twin", (it) => {
  for (const [position, { table }] of recorded.entries()) {
    it.effect(`recorded ${table}`, () =>
      Effect.gen(function* () {
        yield* Effect.promise(() => setUp(setupOf(table)))
        yield* changeBoth(table, new Dice(SEED * 1000 + position), { sameRowBytes: table.startsWith("t_") })
      }),
    )
  }

  for (const [position, [table, setup]] of Object.entries(LAYOUTS).entries()) {
    it.effect(`layout ${table}`, () =>
      Effect.gen(function* () {
        yield* Effect.promise(() => setUp(setup.map((sql) => sql.replace(/(?<!')\$/g, `x_${table}`))))
        yield* changeBoth(`x_${table}`, new Dice(SEED * 1000 + position), { sameRowBytes: setup.length === 1 })
      }),
    )
  }

  for (const number of range(RANDOM_LAYOUTS)) {
    it.effect(`random layout ${number} of seed ${SEED}`, ({ onTestFailed }) =>
      Effect.gen(function* () {
        const dice = new Dice(SEED * 1000 + number)
        const create = Effect.suspend(() => {
          const sql = randomLayout(dice, `r${number}`)
          return Effect.as(
            Effect.tryPromise(() => setUp([sql])),
            sql,
          )
        })
        const sql = yield* Effect.retry(create, { times: 20 })
        onTestFailed(() => console.error(sql))
        yield* changeBoth(`r${number}`, dice, { sameRowBytes: true })
      }),
    )
  }
})
