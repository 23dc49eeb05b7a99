// The steps that deal with each chunk as it comes.

import { BigInt as BigInts } from "effect"
import { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { storeConverter } from "#core/convert/store"
import { EvaluationError, InvalidValue } from "#core/errors"
import { cast } from "#core/expr/call"
import { compile, compilePredicate } from "#core/expr/compile"
import type { Expr } from "#core/expr/expr"
import { mapPacked } from "#core/map-packed"
import { zeroValue } from "#core/model/origin-default"
import { integerRange, isIntegerType } from "#core/types/types"
import type { Value } from "#core/values/value"
import type { Defined } from "../../plan/relation.js"
import { cutToPrefix } from "../ranges/text-intervals.js"
import { Input, type Operator } from "./operator.js"

export function filterOperator(conditions: ReadonlyArray<Expr>, input: Input): Operator {
  const passes = compilePredicate([...conditions], input.environment, input.read)
  return {
    push(chunk) {
      input.use(chunk)
      const kept: Array<number> = []
      for (let row = 0; row < chunk.length; row++) if (passes(row)) kept.push(row)
      return kept.length === chunk.length ? [chunk] : kept.length === 0 ? [] : [chunk.take(kept)]
    },
  }
}

export function limitOperator(count: bigint): Operator {
  let room = Number(count)
  return {
    push(chunk) {
      const taken = Math.min(room, chunk.length)
      room -= taken
      return taken === 0 ? [] : [taken === chunk.length ? chunk : chunk.slice(0, taken)]
    },
    get satisfied() {
      return room === 0
    },
  }
}

function valuesOf(length: number, evaluate: (row: number) => Value): Array<Value> {
  const values = new Array<Value>(length)
  for (let row = 0; row < length; row++) values[row] = evaluate(row)
  return values
}

export function projectOperator(columns: ReadonlyArray<Defined<Expr>>, input: Input): Operator {
  const fields = columns.map(({ column: { name, type } }) => ({ name, type }))
  const makers = columns.map(({ column, value }): ((chunk: RowChunk) => Column) => {
    if (value._tag === "Column") {
      const position = input.positionOf(value)
      return (chunk) => chunk.columns[position]!
    }
    const evaluate = compile(value, input.environment, input.read)
    return (chunk) => Column.fromValues(column.type, valuesOf(chunk.length, evaluate))
  })
  return {
    push(chunk) {
      input.use(chunk)
      return [
        new RowChunk(
          fields,
          mapPacked(makers, (make) => make(chunk)),
          chunk.length,
        ),
      ]
    },
  }
}

/** A virtual column that was added later can have values that do not fit it. TiDB reads those as the nearest that do. */
function virtualValue({ column, value: formula }: Defined<Expr>, input: Input): (row: number) => Value {
  const environment = { ...input.environment, strict: false, inDefinition: true }
  const { type } = column
  const evaluate = compile(formula, environment, input.read)
  const convert = storeConverter(formula.type, type, environment)
  const forNull = type.nullable ? null : zeroValue(type)
  const nearest = (row: number, error: InvalidValue): Value => {
    const wide = isIntegerType(type) && isIntegerType(formula.type) ? formula : cast(formula, type, environment)
    const value = compile(wide, environment, input.read)(row)
    if (type.name.endsWith("char")) return cutToPrefix(value, type.length)
    if (type.name === "decimal") return value
    if (typeof value !== "bigint" || !isIntegerType(type)) {
      throw new EvaluationError({ message: `Cannot compute the virtual column ${column.name}: ${error.reason}` })
    }
    const [least, greatest] = integerRange(type)
    return BigInts.clamp(value, { minimum: least, maximum: greatest })
  }
  return (row) => {
    try {
      return convert(evaluate(row)) ?? forNull
    } catch (error) {
      if (error instanceof InvalidValue) return nearest(row, error)
      throw error
    }
  }
}

/** One operator for each column, since a column may use those before it. */
export function generateOperators(columns: ReadonlyArray<Defined<Expr>>, first: Input): Array<Operator> {
  let fields = first.columns
  return columns.map((definition) => {
    const input = new Input(fields, first.environment)
    const evaluate = virtualValue(definition, input)
    const widened = [...fields, definition.column]
    fields = widened
    return {
      push(chunk) {
        input.use(chunk)
        const column = Column.fromValues(definition.column.type, valuesOf(chunk.length, evaluate))
        return [new RowChunk(widened, [...chunk.columns, column], chunk.length)]
      },
    }
  })
}
