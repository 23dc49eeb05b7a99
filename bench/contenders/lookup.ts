import { Effect, Option } from "effect"
import type { RowDataPacket } from "mysql2/promise"
import { col, Query, Table } from "tistream"
import { type Call, Transport } from "tistream/tikv"
import { PD } from "#tikv/generated/pdpb"
import { Tikv } from "#tikv/generated/tikvpb"
import { startStopwatch, Tally } from "../stopwatch.js"
import { connectMysql, type Target } from "../target.js"
import { orderCount, orderKey } from "../tpch/rows.js"
import { type Contender, onCluster, timed } from "./client.js"

/** As many again run first, to warm both sides up. */
const LOOKUPS = 5000

const keysFor = ({ scale }: Target, offset: number): Array<number> =>
  Array.from({ length: LOOKUPS }, (_, at) => orderKey(((at + offset) * 7919) % orderCount(scale)))

const TABLE_PREFIX = "t".charCodeAt(0)

const lookUp = (orders: Table, keys: Array<number>, tally: Tally) =>
  Effect.forEach(keys, (key) =>
    Effect.map(orders.pipe(Query.where(col("o_orderkey").eq(BigInt(key))), Query.first), (row) =>
      tally.add(Option.getOrThrow(row).o_custkey),
    ),
  )

export const lookupTistream: Contender = (target) =>
  onCluster(
    target,
    Effect.gen(function* () {
      const orders = yield* Table.open(target.table)
      yield* lookUp(orders, keysFor(target, LOOKUPS), new Tally())
      const tally = new Tally()
      return { ...(yield* timed(lookUp(orders, keysFor(target, 0), tally))), result: String(tally) }
    }),
  )

/** The floor for any direct client: a timestamp from PD, then the row from its store, as ready-made bytes. */
export const lookupBare: Contender = (target) => {
  const calls: Array<Call> = []
  const program = Effect.gen(function* () {
    const orders = yield* Table.open(target.table)
    const transport = yield* Transport
    const tally = new Tally()
    yield* lookUp(orders, keysFor(target, 0), tally)
    const timestamp = calls.findLast(({ path }) => path === PD.Tso.path)!
    const isRowGet = ({ path, request }: Call): boolean =>
      path === Tikv.KvGet.path && Tikv.KvGet.request.decode(request).key[0] === TABLE_PREFIX
    const gets = calls.filter(isRowGet).slice(-LOOKUPS)
    const resend = Effect.forEach(gets, (get) => Effect.zipRight(transport.call(timestamp), transport.call(get)), {
      discard: true,
    })
    yield* resend
    return { ...(yield* timed(resend)), result: String(tally) }
  })
  return onCluster(target, program, (send) => (call) => {
    if (calls.length < 4 * LOOKUPS) calls.push(call)
    return send(call)
  })
}

export const lookupMysql: Contender = async (target) => {
  const connection = await connectMysql(target)
  const ask = async (keys: Array<number>, tally: Tally): Promise<void> => {
    for (const key of keys) {
      const [rows] = await connection.execute<Array<RowDataPacket>>(
        `SELECT * FROM ${target.table} WHERE o_orderkey = ?`,
        [key],
      )
      tally.add(rows[0]!.o_custkey)
    }
  }
  await ask(keysFor(target, LOOKUPS), new Tally())
  const tally = new Tally()
  const stop = startStopwatch()
  await ask(keysFor(target, 0), tally)
  return { ...stop(), result: String(tally) }
}
