import { Unsupported } from "#core/errors"
import { aggregate, isAggregate } from "#core/expr/aggregates"
import { cast } from "#core/expr/call"
import type { Expr, SortKey } from "#core/expr/expr"
import { exprKey, isDeterministic } from "#core/expr/tree"
import { classOf } from "#core/expr/typing"
import { branchType } from "#core/expr/unify"
import type { ColumnType } from "#core/types/column-type"
import { hasMembers, makeType } from "#core/types/types"
import type { FrameBound, WindowCall } from "../plan/relation.js"
import { windowExprs } from "../plan/traverse.js"
import type { Expression, FrameEdge, Select, WindowFunction, WindowSpec } from "../syntax/ast.js"
import { invalid } from "./context.js"
import { bindAll, bindExpression, type Clause } from "./expressions.js"
import { sameName } from "./scope.js"

type Signature = Pick<WindowCall, "name" | "args" | "type">

const COUNTER = makeType("bigint", { length: 21, nullable: false })
const FRACTION = makeType("double", { nullable: false })
const WITHOUT_ARGUMENTS: Readonly<Record<string, ColumnType>> = {
  row_number: COUNTER,
  rank: COUNTER,
  dense_rank: COUNTER,
  percent_rank: FRACTION,
  cume_dist: FRACTION,
}
const ARITY: Readonly<Record<string, readonly [number, number]>> = {
  ntile: [1, 1],
  lead: [1, 3],
  lag: [1, 3],
  first_value: [1, 1],
  last_value: [1, 1],
  nth_value: [2, 2],
}
const FRAMED = /^(first|last|nth)_value$/

function checkCount(name: string, count: Expr | undefined, least: bigint): void {
  if (count === undefined || (count._tag === "Literal" && typeof count.value === "bigint" && count.value >= least))
    return
  if (count._tag === "Literal" && count.value === null)
    throw new Unsupported({ construct: `NULL as the count of ${name.toUpperCase()}` })
  throw invalid(`Incorrect arguments to ${name}`)
}

function signature(name: string, args: ReadonlyArray<Expr>, { environment }: Clause): Signature {
  if (isAggregate(name)) {
    const call = aggregate(name, args)
    return { name: call.name, args: call.args, type: call.type }
  }
  const [least, most] = ARITY[name] ?? [0, 0]
  if (args.length < least || args.length > most) throw invalid(`Incorrect number of arguments to ${name}`)
  const [value, count, fallback] = args
  if (value === undefined) return { name, args, type: WITHOUT_ARGUMENTS[name]! }
  if (name === "ntile") {
    checkCount(name, value, 1n)
    return { name, args, type: { ...COUNTER, unsigned: true } }
  }
  checkCount(name, count, name === "nth_value" ? 1n : 0n)
  const { collation } = value.type
  // TiDB gives the text of an ENUM or SET here, which then sorts as text.
  const plain = hasMembers(value.type) ? makeType("char", { length: 255, collation }) : value.type
  const type = { ...(fallback === undefined ? plain : branchType([value, fallback])), nullable: true }
  return { name, type, args: args.map((arg, index) => (index === 1 ? arg : cast(arg, type, environment))) }
}

function resolveSpec(over: WindowSpec | string, named: Select["windows"], depth = 0): WindowSpec {
  if (depth > named.length) throw invalid("There is a circularity in the window dependency graph")
  if (typeof over === "string") {
    const [found, again] = named.filter(({ name }) => sameName(name, over))
    if (found === undefined) throw invalid(`Window name '${over}' is not defined`)
    if (again !== undefined) throw invalid(`Window '${over}' is defined twice`)
    return resolveSpec(found.spec, named, depth + 1)
  }
  if (over.base === undefined) return over
  const base = resolveSpec(over.base, named, depth)
  if (base.frame !== undefined || over.partitionBy.length > 0 || (base.orderBy.length > 0 && over.orderBy.length > 0)) {
    throw invalid(`A window that extends '${over.base}' can only add the order and frame that it lacks`)
  }
  return { partitionBy: base.partitionBy, orderBy: [...base.orderBy, ...over.orderBy], frame: over.frame }
}

function bindEdge(edge: FrameEdge, unit: "rows" | "range", order: ReadonlyArray<SortKey>, clause: Clause): FrameBound {
  if (!("offset" in edge)) return { kind: edge.edge }
  const offset = bindExpression(edge.offset, clause)
  if (offset._tag !== "Literal" || offset.value === null || String(offset.value).startsWith("-")) {
    throw invalid("The offset of a window frame must be a constant that is not negative")
  }
  if (unit === "rows") {
    if (edge.unit !== undefined || typeof offset.value !== "bigint") throw invalid("A ROWS frame needs a whole number")
    return { kind: edge.edge, offset }
  }
  const classes = edge.unit === undefined ? ["int", "real", "decimal"] : ["datetime", "duration"]
  if (order.length !== 1 || !classes.includes(classOf(order[0]!.expr.type))) {
    throw invalid("A RANGE frame with an offset needs one ORDER BY expression: a number, or a time with INTERVAL")
  }
  return { kind: edge.edge, offset, ...(edge.unit !== undefined && { unit: edge.unit.toLowerCase() }) }
}

const EDGE_ORDER = ["unbounded preceding", "preceding", "current row", "following", "unbounded following"]

function bindFrame({ frame }: WindowSpec, order: ReadonlyArray<SortKey>, clause: Clause): WindowCall["frame"] {
  if (frame === undefined) return undefined
  const { unit, start, end } = frame
  const reversed = EDGE_ORDER.indexOf(start.edge) > EDGE_ORDER.indexOf(end.edge)
  if (reversed || start.edge === "unbounded following" || end.edge === "unbounded preceding") {
    throw invalid(`A window frame cannot run from ${start.edge} to ${end.edge}`)
  }
  return { unit, start: bindEdge(start, unit, order, clause), end: bindEdge(end, unit, order, clause) }
}

const callKey = (call: WindowCall): string =>
  JSON.stringify(call, (_, part) => (typeof part === "object" && part?._tag !== undefined ? exprKey(part) : part))

export const sameWindowCall = (a: WindowCall, b: WindowCall): boolean =>
  a.name === b.name && windowExprs(a).every(isDeterministic) && callKey(a) === callKey(b)

/** `lift` takes an expression over the query's rows to one over its groups, if it has any. `itemAt` binds a position. */
export function bindWindowCall(
  node: WindowFunction,
  named: Select["windows"],
  clause: Clause,
  lift: (expr: Expr) => Expr,
  itemAt: (key: Expression) => Expr | undefined,
): WindowCall {
  const spec = resolveSpec(node.over, named)
  const bindKey = (key: Expression): Expr => {
    return lift(itemAt(key) ?? bindExpression(key, clause))
  }
  const orderBy = spec.orderBy.map(({ expression, descending }) => ({ expr: bindKey(expression), descending }))
  const framed = isAggregate(node.name) || FRAMED.test(node.name)
  const frame = framed ? bindFrame(spec, orderBy, clause) : undefined
  return {
    ...signature(node.name, bindAll(node.args, clause).map(lift), clause),
    partitionBy: spec.partitionBy.map(bindKey),
    orderBy,
    ...(frame && { frame }),
  }
}
