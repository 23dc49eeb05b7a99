import { BigInt as BigInts, Effect, Option, Stream } from "effect"
import type { ColumnRef } from "#core/expr/expr"
import { counterKey } from "#core/model/meta-keys"
import type { ColumnInfo } from "#core/model/table"
import { bytesToText } from "#core/values/text"
import { TimeZone } from "#core/values/time-zone"
import type { StoredTable } from "../bind/sources.js"
import type { Counters } from "../ddl/create-text.js"
import { read } from "../read/read.js"
import { tableSource } from "../read/table-source.js"
import type { SqlError } from "./errors.js"

const afterGreatest = (
  { schema, table }: StoredTable,
  { id, name, type }: ColumnInfo,
): Effect.Effect<bigint, SqlError> => {
  const column: ColumnRef = { _tag: "Column", id: 0, name, type }
  const request = { columns: [{ column, value: id }], order: [{ expr: column, descending: true }], limit: 1n }
  return Effect.map(
    Stream.runHead(read(tableSource(schema, table), { ...request, environment: { timeZone: TimeZone.UTC } })),
    (chunk) => {
      const greatest = Option.getOrUndefined(chunk)?.value(0, 0)
      return typeof greatest === "bigint" ? greatest + 1n : 1n
    },
  )
}

/** The values of AUTO_INCREMENT= and AUTO_RANDOM_BASE= in SHOW CREATE TABLE. */
export const readCounters = (stored: StoredTable): Effect.Effect<Counters, SqlError> =>
  Effect.gen(function* () {
    const { database, info } = stored.table
    const { databaseId = database.id, separateAutoIncrement, start } = info.autoId
    const values = yield* stored.schema.snapshot.batchGet([
      counterKey(databaseId, info.id, "TID"),
      counterKey(databaseId, info.id, "TARID"),
    ])
    const [shared, autoRandom] = values.map((value) => BigInt.asUintN(64, BigInt(value ? bytesToText(value) : 0) + 1n))
    const column = info.columns.find(({ autoIncrement }) => autoIncrement)
    if (column === undefined || !separateAutoIncrement)
      return { autoIncrement: column ? shared! : 0n, autoRandom: autoRandom! }
    // With AUTO_ID_CACHE=1 the next id is only in TiDB's memory. It follows the greatest, unless that was deleted.
    const next = yield* afterGreatest(stored, column)
    return { autoIncrement: BigInts.max(next, start), autoRandom: autoRandom! }
  })
