import { expect, test } from "vitest"
import { aggregate } from "#core/expr/aggregates"
import { conjuncts } from "#core/expr/tree"
import { visibleColumns } from "#core/model/table"
import { TimeZone } from "#core/values/time-zone"
import { parseTableExpression } from "#sql/bind/table-expression"
import { encodeAggregate, whyAggregateNotPushed } from "#sql/pushdown/aggregates"
import { encodeCondition, whyNotPushed } from "#sql/pushdown/expressions"
import * as coprocessor from "#tikv/generated/coprocessor"
import * as tipb from "#tikv/generated/tipb"
import { readJsonLines, recordedTables } from "../../../core/test/support/recorded.js"

const env = { timeZone: TimeZone.UTC }
const target = { engine: "tikv", newCollations: true, blocked: [], ...env }

const UNSIGNED = 32
const SIGNATURES = Object.fromEntries(Object.entries(tipb.ScalarFuncSig).map(([name, number]) => [number, name]))

/** What decides how TiKV evaluates a node. TiDB types an integer constant by how it came about, so its value stands alone. */
function outline({ tp, sig, val, children, fieldType: { tp: type, flag, flen, decimal, collate } }) {
  if (tp === tipb.ExprType.Int64) return String(val.readBigUInt64BE() - 2n ** 63n)
  if (tp === tipb.ExprType.Uint64) return String(val.readBigUInt64BE())
  const size = tp === tipb.ExprType.ColumnRef || (type === 246 && children.length > 0) ? `(${flen},${decimal})` : ""
  const head = `${tp === tipb.ExprType.ScalarFunc ? SIGNATURES[sig] : tp}:${type}${size}${flag & UNSIGNED ? "u" : ""}/${collate}`
  return `${head}[${tp === tipb.ExprType.ColumnRef ? "" : val.toString("hex")}${children.map(outline)}]`
}

/** The conditions under any AND and OR, which TiDB and we may nest differently. */
const leaves = (node) =>
  /^Logical(And|Or)$/.test(SIGNATURES[node.sig]) ? node.children.flatMap(leaves) : [outline(node)]

const onTheWire = (init) => tipb.Expr.decode(tipb.Expr.encode(init))

const requests = ["shapes", "field"].flatMap((set) => {
  const tables = new Map(recordedTables(set).map((table) => [table.name, table]))
  return readJsonLines(`${set}.coprocessor.jsonl.gz`).flatMap(({ sql, request }) => {
    const [, select, name, where] =
      /^SELECT (.*?) FROM (\w+)(?: WHERE (.*?))?(?: GROUP BY .*| ORDER BY .*)?$/.exec(sql) ?? []
    if (tables.get(name)?.kind !== "table" || where?.includes("SELECT")) return []
    const columns = visibleColumns(tables.get(name)).map(({ id, name, type }) => ({ _tag: "Column", id, name, type }))
    const { executors } = tipb.DAGRequest.decode(coprocessor.Request.decode(Buffer.from(request, "base64")).data)
    return [{ sql, select, where, executors, parse: (text) => parseTableExpression(text, columns, env) }]
  })
})

test("the conditions that TiDB sent have our signatures, types and constants", () => {
  const missing = []
  let compared = 0
  for (const { sql, where, executors, parse } of requests.filter((each) => each.where !== undefined)) {
    const conditions = conjuncts(parse(where))
    if (conditions.some((each) => whyNotPushed(each, target) !== undefined)) continue
    const ours = conditions.flatMap((each) => leaves(onTheWire(encodeCondition(each, target, () => 0))))
    for (const theirs of executors.flatMap(({ selection }) => selection?.conditions ?? []).flatMap(leaves)) {
      compared++
      if (!ours.includes(theirs)) missing.push({ sql, theirs, ours })
    }
  }
  expect(missing).toEqual([])
  expect(compared).toBeGreaterThan(500)
})

test("the aggregates that TiDB sent have our kinds and types", () => {
  const missing = []
  let compared = 0
  for (const { sql, select, executors, parse } of requests) {
    const calls = [...select.matchAll(/(COUNT|SUM|MIN|MAX)\((\*|\w+)\)/g)].map(([, name, arg]) =>
      aggregate(name, arg === "*" ? [] : [parse(arg)]),
    )
    const pushed = calls.filter((call) => whyAggregateNotPushed(call, target) === undefined)
    if (pushed.length === 0 || pushed.length < calls.length || /AVG|DISTINCT/.test(select)) continue
    const ours = pushed.map((call) => outline(onTheWire(encodeAggregate(call, target, () => 0))))
    const sent = executors
      .flatMap(({ aggregation }) => aggregation?.aggFunc ?? [])
      .filter(({ tp }) => tp !== tipb.ExprType.First)
    compared += sent.length
    missing.push(
      ...sent
        .map(outline)
        .filter((theirs) => !ours.includes(theirs))
        .map((theirs) => ({ sql, theirs, ours })),
    )
  }
  expect(missing).toEqual([])
  expect(compared).toBeGreaterThan(300)
})
