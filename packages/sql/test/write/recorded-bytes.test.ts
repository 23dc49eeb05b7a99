import { expect, layer } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { EmbeddedCluster, TestCluster } from "tistream/testing"
import { ROW_FORMAT_2 } from "#core/codec/row-layout"
import { decodeTableKey } from "#core/codec/table-key"
import { counterKey } from "#core/model/meta-keys"
import { visibleColumns } from "#core/model/table"
import { quoteName } from "#sql/syntax/quote"
import { Transaction } from "#sql/write/transaction"
import { recordedLines, recordedPath } from "../support/recorded.js"
import { chunksOf, execute, hexPairs, select, storedPairs, tableInfo } from "./support.js"

/** TiDB changed these after filling them, or filled them outside strict mode. */
const WITH_HISTORY = ["k_changed", "p_truncated", "s_added", "s_modified", "s_truncated", "s_zero_dates", "s_view"]
/** Their ids are random, or their rows in a form that we do not write. */
const NOT_REPEATABLE = ["k_sharded", "k_auto_random", "k_row_v1", "s_mixed_rows", "s_checksum"]

const recorded: Array<{ table: string; setup: Array<string> }> = recordedLines("shapes.tables.jsonl")
const cluster = TestCluster.layer({ dump: recordedPath("shapes.kv.jsonl.gz"), database: "shapes" })

/** Empties a table and sets its counters back, so that it hands out the ids that TiDB did. */
const reset = (name: string) =>
  Effect.gen(function* () {
    const table = yield* tableInfo("shapes", name)
    const before = yield* storedPairs(table)
    if (name === "k_int") yield* execute("DELETE FROM s_child WHERE 1")
    yield* execute(`DELETE FROM ${quoteName(name)} WHERE 1`)
    expect(yield* storedPairs(table)).toEqual([])
    const embedded = yield* EmbeddedCluster
    const databases = (yield* embedded.scan("m", "n")).map(([, value]) => value.toString())
    const databaseId = JSON.parse(databases.find((text) => text.includes('"db_name":{"O":"shapes"'))!).id
    yield* embedded.put(
      (["TID", "IID", "TARID"] as const).map((kind) => [counterKey(databaseId, table.id, kind), null]),
    )
    return { table, before }
  })

layer(cluster)("deleting a recorded table's rows and running its INSERTs again", (it) => {
  // s_child comes before k_int, whose turn empties it.
  const tables = recorded
    .filter(({ table }) => !WITH_HISTORY.includes(table))
    .sort((a, b) => Number(a.table === "k_int") - Number(b.table === "k_int"))
  for (const { table: name, setup } of tables) {
    it.effect(`gives TiDB's bytes for ${name}`, () =>
      Effect.gen(function* () {
        const columns =
          name === "k_auto_random"
            ? visibleColumns(yield* tableInfo("shapes", name))
                .slice(1)
                .map((column) => column.name)
            : ["*"]
        const contents = Effect.map(select(`SELECT ${columns} FROM ${quoteName(name)}`), (rows) =>
          rows.map(String).sort(),
        )
        const rows = yield* contents
        const { table, before } = yield* reset(name)
        for (const sql of setup.filter((statement) => statement.startsWith("INSERT"))) yield* execute(sql)
        const after = yield* storedPairs(table)
        expect(yield* contents).toEqual(rows)
        expect(after.length).toBe(before.length)
        if (!NOT_REPEATABLE.includes(name)) expect(hexPairs(after)).toEqual(hexPairs(before))
        else if (name.startsWith("s_") || name === "k_row_v1")
          expect(after.map(({ key }) => key)).toEqual(before.map(({ key }) => key))
      }),
    )
  }
})

layer(cluster)("writing a recorded table's chunks back", (it) => {
  const tables = recorded.filter(({ table }) => /^[tkp]_/.test(table) && ![...NOT_REPEATABLE, "k_int"].includes(table))
  for (const { table: name } of tables) {
    it.effect(`gives TiDB's bytes for ${name}`, () =>
      Effect.gen(function* () {
        const { handle } = yield* tableInfo("shapes", name)
        const chunks = yield* Stream.runCollect(chunksOf(`SELECT * FROM ${name}`))
        const { table, before } = yield* reset(name)
        yield* Transaction.run((txn) => Stream.run(Stream.fromChunk(chunks), txn.into(name)))
        const after = yield* storedPairs(table)
        const rowValues = (pairs: typeof after) =>
          pairs
            .filter(({ key, value }) => decodeTableKey(key)?._tag === "Record" && value[0] === ROW_FORMAT_2)
            .map(({ value }) => value.toString("hex"))
            .sort()
        expect(after.length).toBe(before.length)
        if (handle._tag === "RowId") expect(rowValues(after)).toEqual(rowValues(before))
        else expect(hexPairs(after)).toEqual(hexPairs(before))
      }),
    )
  }
})
