/** Spark's aggregates as partial ones, which Spark merges, and its sort orders as keys. */
import { RowChunk } from "#core/chunk/row-chunk"
import { aggregate } from "#core/expr/aggregates"
import type { AggregateCall, Expr, SortKey } from "#core/expr/expr"
import { Decimal } from "#core/values/decimal"
import type { Value } from "#core/values/value"
import type { SparkAggregation, SparkExpr, SparkOrder } from "../requests.js"
import { asSparkSeesIt, type Names, type Operand, operandOf } from "./operands.js"
import { decimalShape } from "./spark-types.js"

export interface Partials {
  readonly keys: ReadonlyArray<Expr>
  readonly aggregates: ReadonlyArray<AggregateCall>
  /** Of the keys and then the aggregates. */
  readonly sparkTypes: ReadonlyArray<string>
}

const isOrdered = (operand: Operand | undefined): operand is Operand =>
  operand !== undefined && operand.family !== "opaque" && operand.family !== "wall clock"

function partialOf(node: SparkExpr, names: Names): readonly [call: AggregateCall, sparkType: string] | undefined {
  if (node.kind !== "call") return undefined
  if (node.args.length === 0) return [aggregate("count", []), "bigint"]
  const operand = operandOf(node.args[0]!, names)
  if (operand === undefined) return undefined
  if (node.name === "COUNT") return [aggregate("count", [operand.collated ?? asSparkSeesIt(operand)]), "bigint"]
  // Not sums of reals: TiKV fails where Spark reaches infinity, and Spark would round a partial sum to a FLOAT.
  if (node.name === "SUM" ? operand.family !== "number" : !isOrdered(operand)) return undefined
  return [aggregate(node.name.toLowerCase(), [asSparkSeesIt(operand)]), operand.sparkType]
}

/** Spark averages integers as doubles, but would add up their partial sums as BIGINTs, which can overflow. */
function mayOverflowAsSum(averaged: SparkExpr, names: Names): boolean {
  const operand = operandOf(averaged, names)
  return operand?.sparkType === "bigint" && operand.expr.type.name === "bigint"
}

/** Undefined if only Spark can compute one of them. */
export function partialsOf({ keys, aggregates, averaged }: SparkAggregation, names: Names): Partials | undefined {
  if (averaged.some((node) => mayOverflowAsSum(node, names))) return undefined
  // Spark groups again, so it does no harm that two dates here may be one value to it.
  const groups = keys.map((key) => operandOf(key, names)).filter((key) => key !== undefined && key.family !== "opaque")
  const partials = aggregates.map((node) => partialOf(node, names)).filter((partial) => partial !== undefined)
  if (groups.length < keys.length || partials.length < aggregates.length) return undefined
  return {
    keys: groups.map((key) => key!.expr),
    aggregates: partials.map(([call]) => call),
    sparkTypes: [...groups.map((key) => key!.sparkType), ...partials.map(([, sparkType]) => sparkType)],
  }
}

/** The results that leave any others unchanged when Spark merges them. */
export const neutralResults = ({ aggregates }: Partials): Array<Value> =>
  aggregates.map(({ name }) => (name === "count" ? 0n : null))

function largestOf(sparkType: string): Decimal {
  const shape = decimalShape(sparkType)
  return shape === undefined ? Decimal.of(2n ** 63n - 1n) : Decimal.of(10n ** BigInt(shape.precision) - 1n, shape.scale)
}

/**
 * Spark casts a partial sum to the type of the summed column, which may be too narrow for it. Such a sum is dealt out
 * over further rows of its group.
 */
export function withSumsThatFit(chunk: RowChunk, partials: Partials): RowChunk {
  const keyCount = partials.keys.length
  const rows = chunk.valueRows()
  partials.aggregates.forEach(({ name }, position) => {
    if (name !== "sum") return
    const column = keyCount + position
    const largest = largestOf(partials.sparkTypes[column]!)
    for (const row of rows.slice(0, chunk.length)) {
      let rest = row[column]
      while (rest instanceof Decimal && rest.abs().compare(largest) > 0) {
        const piece = rest.sign < 0 ? largest.negate() : largest
        rows.push([...row.slice(0, keyCount), ...neutralResults(partials).with(position, piece)])
        rest = rest.sub(piece)
        row[column] = rest
      }
    }
  })
  return rows.length === chunk.length ? chunk : RowChunk.fromRows(chunk.fields, rows)
}

/** Undefined if only Spark can sort in this order. */
export function sortKeysOf(order: ReadonlyArray<SparkOrder>, names: Names): ReadonlyArray<SortKey> | undefined {
  const keys: Array<SortKey> = []
  for (const { expression, descending, nullsFirst } of order) {
    const operand = operandOf(expression, names)
    if (!isOrdered(operand)) return undefined
    const expr = asSparkSeesIt(operand)
    // To TiDB, NULL is the least value.
    if (nullsFirst === descending && (operand.collated ?? expr).type.nullable) return undefined
    keys.push({ expr, descending })
  }
  return keys
}
