import { describe, expect, it } from "@effect/vitest"
import { Cause, Effect, Exit } from "effect"
import { encodeKeyDatums } from "#core/codec/datum"
import { encodeRow } from "#core/codec/row"
import { recordKey, recordPrefix, recordRange } from "#core/codec/table-key"
import type { ColumnType } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import { EmbeddedCluster } from "#embedded/cluster"
import type * as coprocessor from "#tikv/generated/coprocessor"
import { Tikv } from "#tikv/generated/tikvpb"
import * as tipb from "#tikv/generated/tipb"
import { GrpcStatus } from "#tikv/transport/transport"
import { rowsOf } from "./support/coprocessor.js"
import { wireTo } from "./support/wire.js"

const { ExecType, ExprType, EncodeType } = tipb
const bigint = makeType("bigint")
const tableId = 7
const keyOf = (id: number) => recordKey(tableId, BigInt(id))

// The table has 2,000 rows: the handle, then column 2 with the handle modulo 5, then column 3 with a 2.
const rowOf = (id: number) =>
  encodeRow(
    [
      { id: 2, type: bigint },
      { id: 3, type: bigint },
    ],
    [BigInt(id % 5), 2n],
  )
const dump = Array.from({ length: 2000 }, (_, id) => [keyOf(id), rowOf(id)] as const)

const handle = { columnId: 1n, tp: 8, collation: -63, pkHandle: true }
const fifth = { columnId: 2n, tp: 8, collation: -63 }
const integer = { tp: 8, collate: -63 }
const column = (offset: number) => ({
  tp: ExprType.ColumnRef,
  val: encodeKeyDatums([BigInt(offset)], [bigint]).subarray(1),
  fieldType: integer,
})
const scan = (columns: Array<tipb.ColumnInfoInit> = [handle, fifth], desc = false) => ({
  tp: ExecType.TypeTableScan,
  tblScan: { tableId: BigInt(tableId), columns, desc },
})
const count = { tp: ExprType.Count, children: [column(0)], fieldType: { ...integer, flag: 32 } }
const countBy = (tp: tipb.ExecType, ...groupBy: Array<tipb.ExprInit>) => ({
  tp,
  aggregation: { aggFunc: [count], groupBy },
})

const open = Effect.map(EmbeddedCluster.make({ dump, tiflash: 1 }), (cluster) => {
  const wire = wireTo(cluster)
  const run = (dag: tipb.DAGRequestInit, rest: coprocessor.RequestInit = {}, storeId?: number) =>
    Effect.gen(function* () {
      const { address, context } = wire.routeTo(keyOf(0), storeId)
      const reply = yield* wire.call(address, Tikv.Coprocessor, {
        tp: 103n,
        data: tipb.DAGRequest.encode({
          executors: [scan()],
          outputOffsets: [0],
          encodeType: EncodeType.TypeChunk,
          flags: 482n,
          ...dag,
        }),
        ranges: [recordRange(tableId)],
        startTs: yield* cluster.timestamp,
        ...rest,
        context: { ...context, ...rest.context },
      })
      const rows = (...types: Array<ColumnType>) =>
        rowsOf(reply.data, types.length > 0 ? types : [bigint]).map((row) => row.join())
      return { ...reply, rows, select: tipb.SelectResponse.decode(reply.data) }
    })
  return { cluster, run }
})

describe("ranges", () => {
  it.scoped("a range from the record prefix to the next is one point get, and finds nothing", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const start = Buffer.from(recordPrefix(tableId))
      const end = Buffer.concat([start.subarray(0, -1), Buffer.from("s")])
      const trapped = yield* run({}, { ranges: [{ start, end }] })
      expect([trapped.otherError, trapped.rows()]).toEqual(["", []])
      expect((yield* run({}, { ranges: [{ start: keyOf(255), end: keyOf(256) }] })).rows()).toEqual(["255"])
    }),
  )

  it.scoped("are scanned as given: neither merged nor clipped, and never open-ended", () =>
    Effect.gen(function* () {
      const { cluster, run } = yield* open
      const range = { start: keyOf(1), end: keyOf(3) }
      expect((yield* run({}, { ranges: [range, range] })).rows()).toEqual(["1", "2", "1", "2"])
      expect((yield* run({}, { ranges: [{ start: keyOf(1) }] })).otherError).toContain("invalid range")
      yield* cluster.split(keyOf(100))
      expect(yield* run({})).toMatchObject({ regionError: undefined, otherError: expect.stringContaining("exceeds") })
    }),
  )

  it.scoped("a lock is found only when the scan reaches it, and then comes with no rows", () =>
    Effect.gen(function* () {
      const { cluster, run } = yield* open
      const txn = yield* cluster.otherClient({ writes: [[keyOf(1500), null]] })
      yield* txn.prewrite
      expect((yield* run({}, { pagingSize: 128n })).locked).toBeUndefined()
      expect(yield* run({})).toMatchObject({ locked: { lockVersion: txn.startTs }, data: Buffer.alloc(0) })
      expect((yield* run({}, { context: { committedLocks: [txn.startTs] } })).rows()).toHaveLength(1999)
    }),
  )
})

describe("paging", () => {
  it.scoped("overshoots in doubling batches, and gives no range when finished", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const page = yield* run({}, { pagingSize: 128n })
      expect(page.rows()).toHaveLength(32 + 64 + 128)
      expect(page.range?.end).toEqual(Buffer.concat([keyOf(223), Buffer.alloc(1)]))
      expect(page.execDetailsV2?.scanDetailV2?.processedVersions).toBe(224n)
      const backwards = yield* run({ executors: [scan([handle], true)] }, { pagingSize: 1n })
      expect([backwards.rows()[0], backwards.range?.start]).toEqual(["1999", Buffer.from(keyOf(1968))])
      expect((yield* run({}, { pagingSize: 5000n })).range).toBeUndefined()
    }),
  )

  it.scoped("passes rows through a TopN unsorted if its limit is above the page's size", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const executors = [
        scan(),
        { tp: ExecType.TypeTopN, topN: { limit: 3n, orderBy: [{ expr: column(0), desc: true }] } },
      ]
      expect((yield* run({ executors }, { pagingSize: 3n })).rows()).toEqual(["1999", "1998", "1997"])
      expect((yield* run({ executors }, { pagingSize: 2n })).rows().slice(0, 4)).toEqual(["0", "1", "2", "3"])
    }),
  )

  it.scoped("gives partial groups page by page", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const dag = { executors: [scan(), countBy(ExecType.TypeAggregation, column(1))], outputOffsets: [1, 0] }
      const page = yield* run(dag, { pagingSize: 5n })
      expect(page.rows(bigint, bigint).sort()).toEqual(["0,205", "1,205", "2,205", "3,205", "4,204"])
      expect(page.range).toBeDefined()
    }),
  )
})

describe("plans", () => {
  it.scoped("an aggregate gives no row for no input, and a streamed one joins only neighbours", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const executors = [scan(), countBy(ExecType.TypeAggregation)]
      expect((yield* run({ executors })).rows()).toEqual(["2000"])
      expect((yield* run({ executors }, { ranges: [{ start: keyOf(-9), end: keyOf(-1) }] })).rows()).toEqual([])
      expect((yield* run({ executors: [scan(), countBy(ExecType.TypeStreamAgg, column(1))] })).rows()).toHaveLength(
        2000,
      )
    }),
  )

  it.scoped("a limit keeps the scan from reading on", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const reply = yield* run({ executors: [scan(), { tp: ExecType.TypeLimit, limit: { limit: 3n } }] })
      expect([reply.rows(), reply.execDetailsV2?.scanDetailV2?.processedVersions]).toEqual([["0", "1", "2"], 3n])
    }),
  )

  it.scoped("the output is exactly the offsets, and a tree of executors is ignored", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      expect((yield* run({ outputOffsets: [] })).select.chunks[0]?.rowsData).toHaveLength(0)
      expect((yield* run({ outputOffsets: [2] })).otherError).toContain("output offset")
      expect((yield* run({ executors: [], rootExecutor: scan() })).otherError).toBe("no executors")
      expect((yield* run({ timeZoneName: "Nowhere/Land" })).otherError).toContain("time zone")
    }),
  )

  it.scoped("a column that the row lacks is its default, NULL, or an error", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const added = (rest: object) => run({ executors: [scan([{ ...fifth, columnId: 9n, ...rest }])] })
      expect((yield* added({ flag: 1, defaultVal: encodeKeyDatums([42n], [bigint]) })).rows()[0]).toBe("42")
      expect((yield* added({})).rows()[0]).toBe("")
      expect((yield* added({ flag: 1 })).select.error?.msg).toContain("NOT NULL")
    }),
  )

  it.scoped("a SET column turns the whole reply into datum rows", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      const set = { columnId: 3n, tp: 248, collation: -46, elems: ["a", "b"] }
      const reply = yield* run({ executors: [scan([handle, set])], outputOffsets: [0, 1] })
      expect(reply.select.encodeType).toBe(EncodeType.TypeDefault)
      expect(reply.rows(bigint, makeType("set", { members: set.elems }))[1]).toBe("1,b")
    }),
  )

  it.effect.each([
    ["an ENUM beyond its members", { executors: [scan([{ columnId: 3n, tp: 247, collation: -46, elems: ["a"] }])] }],
    ["a BIT of more than 64", { executors: [scan([{ columnId: 3n, tp: 16, collation: -63, columnLen: 65 }])] }],
    [
      "GROUP_CONCAT",
      {
        executors: [
          scan(),
          { tp: ExecType.TypeAggregation, aggregation: { aggFunc: [{ ...count, tp: ExprType.GroupConcat }] } },
        ],
      },
    ],
  ] as const)("%s would crash TiKV", ([, dag]) =>
    Effect.gen(function* () {
      const exit = yield* Effect.exit(Effect.scoped(Effect.flatMap(open, ({ run }) => run(dag))))
      expect(Exit.isFailure(exit) && Cause.squash(exit.cause)).toMatchObject({ _tag: "StorePanic" })
    }),
  )
})

describe("TiFlash", () => {
  const tiflash = 4

  it.scoped("takes a list or a tree, does not page, and fails with gRPC statuses", () =>
    Effect.gen(function* () {
      const { run } = yield* open
      expect((yield* run({}, { pagingSize: 1n }, tiflash)).rows()).toHaveLength(2000)
      const rootExecutor = { tp: ExecType.TypeLimit, limit: { limit: 2n, child: scan() } }
      expect((yield* run({ executors: [], rootExecutor }, {}, tiflash)).rows()).toEqual(["0", "1"])
      const indexScan = { executors: [{ tp: ExecType.TypeIndexScan, idxScan: { columns: [fifth] } }] }
      expect((yield* Effect.flip(run(indexScan, {}, tiflash))).code).toBe(GrpcStatus.Internal)
      const onEnum = {
        tp: ExecType.TypeSelection,
        selection: { conditions: [{ ...column(0), fieldType: { tp: 247 } }] },
      }
      expect((yield* Effect.flip(run({ executors: [scan(), onEnum] }, {}, tiflash))).details).toContain("ENUM")
    }),
  )

  it.scoped("ignores committed_locks, and gives an empty EpochNotMatch", () =>
    Effect.gen(function* () {
      const { cluster, run } = yield* open
      const txn = yield* cluster.otherClient({ writes: [[keyOf(5), null]] })
      yield* txn.prewrite
      expect((yield* run({}, { context: { committedLocks: [txn.startTs] } }, tiflash)).locked).toBeDefined()
      expect((yield* run({}, { context: { resolvedLocks: [txn.startTs] } }, tiflash)).rows()).toHaveLength(2000)
      const stale = yield* run({}, { context: { regionEpoch: { version: 9n } } }, tiflash)
      expect(stale.regionError?.epochNotMatch).toEqual({ currentRegions: [] })
    }),
  )
})
