/** Types aggregate calls, evaluates them, and splits them into a part for the stores and a part for here. */
import type { Present } from "../convert/readings.js"
import { InvalidQuery, Unsupported } from "../errors.js"
import { comparatorFor, groupKeyFor } from "../values/compare.js"
import { bytesToText } from "../values/text.js"
import type { Value } from "../values/value.js"
import { call } from "./call.js"
import { castNode, coerce } from "./coerce.js"
import { type ColumnReader, compile } from "./compile.js"
import { type Environment, noSession } from "./environment.js"
import type { AggregateCall, ColumnRef, Expr, SortKey } from "./expr.js"
import { AGGREGATES, type Fold } from "./functions/folds.js"
import { integerLiteral } from "./literals.js"
import { classOf } from "./typing.js"

const CANONICAL_NAMES: ReadonlyMap<string, string> = new Map(
  Object.entries(AGGREGATES).flatMap(([name, { aliases = [] }]) =>
    [name, ...aliases].map((key) => [key, name] as const),
  ),
)

/** TiDB estimates this count. Here it is exact. */
const ESTIMATED_COUNT = "approx_count_distinct"

export const isAggregate = (name: string): boolean =>
  CANONICAL_NAMES.has(name.toLowerCase()) || name.toLowerCase() === ESTIMATED_COUNT

/** The names that SQL can call, in lower case. */
export const aggregateNames = (): Array<string> =>
  [ESTIMATED_COUNT, ...CANONICAL_NAMES.keys()].filter((name) => name !== "first").sort()

export interface AggregateOptions {
  readonly distinct?: boolean | undefined
  readonly orderBy?: ReadonlyArray<SortKey> | undefined
  readonly separator?: string | undefined
}

/** Inside GROUP_CONCAT, TiDB orders the members of an ENUM or SET by name, and NULL after any JSON. */
function asConcatenated(key: SortKey): ReadonlyArray<SortKey> {
  const kind = classOf(key.expr.type)
  if (kind === "json") return [{ ...key, expr: call("isnull", [key.expr]) }, key]
  return [kind === "string" ? { ...key, expr: coerce(key.expr, "string", noSession) } : key]
}

/** An aggregate with its casts and result type. COUNT(*) is "count" with no arguments. */
export function aggregate(written: string, args: ReadonlyArray<Expr>, options: AggregateOptions = {}): AggregateCall {
  if (written.toLowerCase() === ESTIMATED_COUNT) return aggregate("count", args, { distinct: true })
  const name = CANONICAL_NAMES.get(written.toLowerCase())
  if (name === undefined) throw new Unsupported({ construct: `the aggregate function ${written.toUpperCase()}` })
  const { distinct = false, orderBy, separator } = options
  const { arity, resolve } = AGGREGATES[name]!
  if (args.length < arity[0] || args.length > (name === "count" && !distinct ? 1 : arity[1])) {
    throw new InvalidQuery({ message: `${written.toUpperCase()} cannot take ${args.length} arguments` })
  }
  return {
    name,
    ...resolve(args),
    distinct: distinct && name !== "min" && name !== "max",
    ...(orderBy !== undefined && orderBy.length > 0 && { orderBy: orderBy.flatMap(asConcatenated) }),
    ...(separator !== undefined && { separator }),
  }
}

export interface Accumulator<Row> {
  add(row: Row): void
  /** The result so far. More rows may be added afterwards. */
  result(): Value
}

const joined = (values: ReadonlyArray<Value>): string =>
  values.map((value) => (value instanceof Uint8Array ? bytesToText(value) : value)).join("")

/** Holds its rows back, and folds them in the order of their keys. */
function sortingFold(
  start: () => Fold,
  keys: ReadonlyArray<SortKey>,
): { add(value: Present, keys: Array<Value>): void; result(): Value } {
  const rows: Array<readonly [value: Present, keys: ReadonlyArray<Value>]> = []
  const comparators = keys.map((key) => comparatorFor(key.expr.type))
  const compare = (a: ReadonlyArray<Value>, b: ReadonlyArray<Value>): number => {
    for (const [i, key] of keys.entries()) {
      const order = comparators[i]!(a[i]!, b[i]!)
      if (order !== 0) return key.descending ? -order : order
    }
    return 0
  }
  return {
    add: (value, rowKeys) => void rows.push([value, rowKeys]),
    result() {
      const fold = start()
      for (const [value] of rows.sort((a, b) => compare(a[1], b[1]))) fold.add(value, null)
      return fold.result()
    },
  }
}

/** Gives a function that makes one accumulator for each group. */
export function compileAggregate<Row>(
  node: AggregateCall,
  env: Environment,
  read: ColumnReader<Row>,
): () => Accumulator<Row> {
  const definition = AGGREGATES[node.name]!
  const start = definition.start(node, env)
  const args = node.args.map((arg) => compile(arg, env, read))
  const concatenates = node.name === "group_concat"
  if (args.length <= 1 && !node.distinct && !concatenates) {
    const [arg = (): Value => 1n] = args
    return () => {
      const fold = start()
      return {
        add(row) {
          const value = arg(row)
          if (value !== null || definition.seesNulls) fold.add(value!, null)
        },
        result: fold.result,
      }
    }
  }
  const keysOf = node.args.map((arg) => groupKeyFor(arg.type))
  const sortKeys = node.orderBy?.map((key) => compile(key.expr, env, read))
  return () => {
    const seen = new Set<string>()
    const sorting = node.orderBy && sortingFold(start, node.orderBy)
    const fold = start()
    return {
      add(row) {
        const values = args.map((arg) => arg(row))
        if (!definition.seesNulls && values.includes(null)) return
        if (node.distinct && seen.size === seen.add(values.map((value, i) => keysOf[i]!(value)).join("")).size) return
        const value = concatenates ? joined(values) : values[0]!
        if (sorting)
          sorting.add(
            value,
            sortKeys!.map((key) => key(row)),
          )
        else fold.add(value, values[1] ?? null)
      },
      result: (sorting ?? fold).result,
    }
  }
}

/** An aggregate in two steps, which give its exact result however the rows are divided, also when there are none. */
export interface SplitAggregate {
  /** Run over each part of the rows. */
  readonly partials: ReadonlyArray<AggregateCall>
  /** Run over the results of `partials`, given one column for each. */
  merge(partialColumns: ReadonlyArray<ColumnRef>): Array<AggregateCall>
  /** The aggregate's value, from the results of `merge`. */
  finish(merged: ReadonlyArray<Expr>): Expr
}

const asPartial = (node: AggregateCall): AggregateCall => ({ ...node, partial: true })

/** Undefined for an aggregate that must see all rows in one place. */
export function splitAggregate(node: AggregateCall): SplitAggregate | undefined {
  if (node.distinct) return undefined
  const { mergedBy } = AGGREGATES[node.name]!
  if (mergedBy !== undefined) {
    return {
      partials: [asPartial(node)],
      merge: (columns) => [{ ...node, name: mergedBy, args: columns }],
      finish: ([merged]) => merged!,
    }
  }
  if (node.name === "count") {
    return {
      partials: [node],
      merge: (columns) => [aggregate("sum", columns)],
      finish: ([total]) => ({
        ...castNode(call("ifnull", [total!, integerLiteral(0n)]), node.type, noSession),
        type: node.type,
      }),
    }
  }
  if (node.name !== "avg") return undefined
  const sum = asPartial(aggregate("sum", node.args))
  return {
    partials: [aggregate("count", node.args), sum],
    merge: ([counts, sums]) => [aggregate("sum", [counts!]), { ...sum, args: [sums!] }],
    finish([count, total]) {
      const mean = call("div", [total!, count!])
      return node.type.name === "decimal" ? castNode(mean, node.type, noSession) : { ...mean, type: node.type }
    },
  }
}
