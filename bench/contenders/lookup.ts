import { Effect, Option } from "effect"
import type { RowDataPacket } from "mysql2/promise"
import { col, Query, Table } from "tistream"
import { startStopwatch, Tally } from "../stopwatch.js"
import { connectMysql, type Target } from "../target.js"
import { orderCount, orderKey } from "../tpch/rows.js"
import { type Contender, onCluster, timed } from "./client.js"

/** As many again run first, to warm both sides up. */
export const LOOKUPS = 5000

const keysFor = ({ scale }: Target, offset: number): Array<number> =>
  Array.from({ length: LOOKUPS }, (_, at) => orderKey(((at + offset) * 7919) % orderCount(scale)))

export const lookupTistream: Contender = (target) =>
  onCluster(
    target,
    Effect.gen(function* () {
      const orders = yield* Table.open(target.table)
      const lookUp = (keys: Array<number>, tally: Tally) =>
        Effect.forEach(keys, (key) =>
          Effect.map(orders.pipe(Query.where(col("o_orderkey").eq(BigInt(key))), Query.first), (row) =>
            tally.add(Option.getOrThrow(row).o_custkey),
          ),
        )
      yield* lookUp(keysFor(target, LOOKUPS), new Tally())
      const tally = new Tally()
      return { ...(yield* timed(lookUp(keysFor(target, 0), tally))), result: String(tally) }
    }),
  )

export const lookupMysql: Contender = async (target) => {
  const connection = await connectMysql(target)
  const lookUp = async (keys: Array<number>, tally: Tally): Promise<void> => {
    for (const key of keys) {
      const [rows] = await connection.execute<Array<RowDataPacket>>(
        `SELECT * FROM ${target.table} WHERE o_orderkey = ?`,
        [key],
      )
      tally.add(rows[0]!.o_custkey)
    }
  }
  await lookUp(keysFor(target, LOOKUPS), new Tally())
  const tally = new Tally()
  const stop = startStopwatch()
  await lookUp(keysFor(target, 0), tally)
  return { ...stop(), result: String(tally) }
}
