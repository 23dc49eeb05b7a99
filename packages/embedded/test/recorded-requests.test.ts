import { readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { SIGNATURES } from "#core/expr/signatures"
import type { ColumnType } from "#core/types/column-type"
import { kindOf } from "#core/types/types"
import { groupKeyFor } from "#core/values/compare"
import { TimeZone } from "#core/values/time-zone"
import { EmbeddedCluster } from "#embedded/cluster"
import { buildPlan, type PlanScope } from "#embedded/coprocessor/plan"
import * as coprocessor from "#tikv/generated/coprocessor"
import { Tikv } from "#tikv/generated/tikvpb"
import * as tipb from "#tikv/generated/tipb"
import { rowsOf } from "./support/coprocessor.js"
import { wireTo } from "./support/wire.js"

function recordedCalls(set: string) {
  const lines = gunzipSync(readFileSync(`fixtures/recorded/${set}.coprocessor.jsonl.gz`))
    .toString()
    .trim()
    .split("\n")
  return lines.map((line) => {
    const { sql, request, response } = JSON.parse(line)
    return {
      sql: sql as string,
      request: coprocessor.Request.decode(Buffer.from(request, "base64")),
      response: coprocessor.Response.decode(Buffer.from(response, "base64")),
    }
  })
}

/** The part of the request's ranges that the recorded page covered. Its `range` has only the end that moved. */
function rangesOfPage(request: coprocessor.Request, page: coprocessor.KeyRange | undefined) {
  return request.ranges
    .map(({ start, end }) => ({
      start: page?.start.length && page.start.compare(start) > 0 ? page.start : start,
      end: page?.end.length && page.end.compare(end) < 0 ? page.end : end,
    }))
    .filter(({ start, end }) => start.compare(end) < 0)
}

function outputTypes(dag: tipb.DAGRequest) {
  const scope = { engine: "tikv", ranges: [] } as unknown as PlanScope
  const { types } = buildPlan(dag.executors, scope, { env: { timeZone: TimeZone.UTC }, pagingSize: 1 }).root
  return dag.outputOffsets.map((offset) => types[offset]!)
}

type Rows = Array<Array<string | null>>

/** unistore groups text by its bytes and leaves the rest to TiDB. TiKV groups by the collation. */
function mergedByCollation(groups: Rows, keyType: ColumnType): Rows {
  const keyOf = groupKeyFor(keyType)
  const merged = new Map<string, Rows[number]>()
  // The groups come in the order in which they were first seen, so the first has the least id.
  for (const [least, count, key] of groups) {
    const first = merged.get(keyOf(key!))
    if (first === undefined) merged.set(keyOf(key!), [least!, count!, key!])
    else first[1] = String(Number(first[1]) + Number(count))
  }
  return [...merged.values()]
}

/** The recorded rows, but for two cases in which unistore's are not TiKV's. */
function expectedRows(sql: string, recorded: Rows, types: ReadonlyArray<ColumnType>): Rows {
  if (/^SELECT MIN\(id\), COUNT\(\*\) FROM \w+ GROUP BY w /.test(sql) && types[2] && kindOf(types[2]) === "text") {
    return mergedByCollation(recorded, types[2])
  }
  if (!/^SELECT id FROM t_enum ORDER BY [vw] DESC, id LIMIT/.test(sql) || types[1]?.name !== "enum") return recorded
  // unistore ranks an ENUM by its name, and TiDB sorts the rows again by its number.
  const rank = (row: Rows[number]) => types[1]!.members.indexOf(row[1]!)
  return recorded.toSorted((a, b) => rank(b) - rank(a))
}

const pushedSignatures = new Set<number>(
  SIGNATURES.map(({ id }) => tipb.ScalarFuncSig[id as keyof typeof tipb.ScalarFuncSig]),
)

it.scoped.each([
  ["shapes", 2780],
  ["field", 214],
] as const)("TiDB's recorded requests on %s return the recorded rows", ([set, atLeast]) =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster.make({ dump: `fixtures/recorded/${set}.kv.jsonl.gz` })
    while ((yield* cluster.regions).length > 1) yield* cluster.merge("")
    const wire = wireTo(cluster)
    const startTs = yield* cluster.timestamp
    let compared = 0
    for (const { sql, request, response } of recordedCalls(set)) {
      const dag = tipb.DAGRequest.decode(request.data)
      const ranges = rangesOfPage(request, response.range)
      const reply = yield* wire.kv("", Tikv.Coprocessor, { ...request, startTs, ranges, pagingSize: 0n })
      const unknownFunction = /^ScalarFunction (\d+) is not supported/.exec(reply.otherError)
      if (unknownFunction !== null && !pushedSignatures.has(Number(unknownFunction[1]))) continue
      expect(reply.otherError, sql).toBe("")
      expect(tipb.SelectResponse.decode(reply.data).error, sql).toBeUndefined()
      const types = outputTypes(dag)
      const hashed = dag.executors.some(({ tp }) => tp === tipb.ExecType.TypeAggregation)
      const comparable = (rows: Rows) => (hashed ? rows.map((row) => JSON.stringify(row)).sort() : rows)
      const expected = expectedRows(sql, rowsOf(response.data, types), types)
      expect.soft(comparable(rowsOf(reply.data, types)), sql).toEqual(comparable(expected))
      compared++
    }
    expect(compared).toBeGreaterThanOrEqual(atLeast)
  }),
)
