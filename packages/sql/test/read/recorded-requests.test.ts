// Where TiDB read one table for a recorded query, our request along the same path must say what TiDB's said.
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import type { TableScan } from "#sql/read/plan/read-plan"
import { uniteRanges } from "#sql/read/ranges/byte-ranges"
import { dagEncoder } from "#sql/read/run/dag"
import { segmentOf } from "#sql/read/run/pages"
import * as coprocessor from "#tikv/generated/coprocessor"
import * as tipb from "#tikv/generated/tipb"
import type { KeyRange } from "#tikv/keys"
import { readJsonLines } from "../../../core/test/support/recorded.js"
import { currentSchema, embedded, planFor, shapesDump } from "./support.js"

const SIMPLE = /^SELECT ([\w, ]+) FROM (\w+) WHERE ((?:(?!SELECT|LIMIT).)+?)(?: ORDER BY \w+)?$/

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex")

function recordedScans() {
  const bySql = new Map<string, Array<{ ranges: ReadonlyArray<KeyRange>; dag: tipb.DAGRequest }>>()
  for (const line of readJsonLines<{ sql: string; request: string }>("shapes.coprocessor.jsonl.gz")) {
    if (!SIMPLE.test(line.sql)) continue
    const { ranges, data } = coprocessor.Request.decode(Buffer.from(line.request, "base64"))
    bySql.set(line.sql, [...(bySql.get(line.sql) ?? []), { ranges, dag: tipb.DAGRequest.decode(data) }])
  }
  return bySql
}

/** TiDB's requests are cut by region and page. */
function joinedRanges(ranges: ReadonlyArray<KeyRange>) {
  const joined: Array<[string, string]> = []
  for (const { start, end } of uniteRanges(ranges)) {
    if (joined.at(-1)?.[1] === hex(start)) joined.at(-1)![1] = hex(end)
    // No primary key is NULL, and TiDB starts a whole table now before that key and now after it.
    else joined.push([hex(start).replace(/^(.{18}5f72)01$/, (_, prefix) => `${prefix}00`), hex(end)])
  }
  return joined
}

const columnsOf = ({ executors: [scan] }: tipb.DAGRequest) => (scan!.tblScan ?? scan!.idxScan)!.columns

const UNSIGNED = 32

/** What a store reads of an expression: each node's kind, signature, value, type and sign, and a function's collation. */
function described(expr: tipb.Expr, dag: tipb.DAGRequest): string {
  const { tp, flag, collate } = expr.fieldType!
  const type = `${tp}${flag & UNSIGNED ? "u" : ""}`
  if (expr.tp === tipb.ExprType.ColumnRef) return `#${columnsOf(dag)[expr.val[7]!]!.columnId}:${type}`
  if (expr.tp !== tipb.ExprType.ScalarFunc) return `${expr.tp}=${hex(expr.val)}:${type}`
  const collation = collate === -63 || collate === 63 ? "" : `/${collate}`
  return `f${expr.sig}${collation}:${type}(${expr.children.map((child) => described(child, dag))})`
}

const conditionsOf = (dag: tipb.DAGRequest) =>
  dag.executors
    .flatMap(({ selection }) => selection?.conditions ?? [])
    .map((expr) => described(expr, dag))
    .sort()

/** Queries that we plan otherwise than TiDB, on purpose. The tests of answers cover them. */
const PLANNED_OTHERWISE = [
  // We read less: each key from its own partition, and fewer partitions and ENUM members.
  /(p_global_index|p_truncated) WHERE id IN/,
  /p_range_year WHERE YEAR/,
  /p_range_to_days WHERE day >= .* AND day </,
  /t_enum WHERE v <=/,
  // We also read the shorter keys under which a prefix index can hold a match. TiDB sends a get's filter; we run it here.
  /k_prefix WHERE code/,
  // We check a LIKE again on its range.
  /_0900_\w+ WHERE v LIKE/,
  // We send IN where TiDB sends an OR of equalities.
  /t_timestamp\d WHERE w IN/,
  // We do not push these.
  /t_vector|REGEXP/,
]

it.scopedLive("our ranges, columns and conditions are TiDB's", () =>
  Effect.gen(function* () {
    const schema = yield* currentSchema
    let compared = 0
    for (const [sql, calls] of recordedScans()) {
      const [, list, table, where] = SIMPLE.exec(sql)!
      const { info } = yield* schema.table("shapes", table!)
      if (info.kind !== "table" || PLANNED_OTHERWISE.some((pattern) => pattern.test(sql))) continue
      const indexScans = calls.filter(({ dag }) => dag.executors[0]!.idxScan !== undefined)
      const theirs = indexScans.length > 0 ? indexScans : calls
      const tidbs = theirs[0]!.dag
      const index = info.indexes.find(({ id }) => BigInt(id) === tidbs.executors[0]!.idxScan?.indexId)?.name ?? ""

      const { source, plan: whole } = yield* planFor(
        schema,
        { table: table!, where, select: list!.split(", ") },
        { index },
      )
      const plan = whole.access._tag === "IndexLookup" ? whole.access.handles : whole
      const ours = tipb.DAGRequest.decode(dagEncoder(source, plan, "tikv")(info.id))
      const ranges = (plan.access as TableScan).targets.flatMap((target) => segmentOf(plan, target).ranges)

      expect.soft(joinedRanges(ranges), sql).toEqual(joinedRanges(theirs.flatMap((call) => call.ranges)))
      expect.soft(conditionsOf(ours), sql).toEqual(conditionsOf(tidbs))
      for (const [position, column] of columnsOf(ours).entries()) {
        const same =
          index === ""
            ? columnsOf(tidbs).find(({ columnId }) => columnId === column.columnId)
            : columnsOf(tidbs)[position]
        if (same !== undefined) expect.soft(column, sql).toEqual(same)
      }
      compared++
    }
    expect(compared).toBeGreaterThan(700)
  }).pipe(Effect.provide(embedded({ dump: shapesDump }))),
)
