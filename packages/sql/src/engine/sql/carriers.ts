import type { AggregateCall, ColumnRef, Expr } from "#core/expr/expr"
import type { ColumnType } from "#core/types/column-type"
import { isUnsignedInteger, kindOf } from "#core/types/types"
import { Decimal } from "#core/values/decimal"

/**
 * The DuckDB type that holds a column. None of DuckDB's own text, decimal or time types is used, so none of their
 * rules can apply:
 *
 * | Type | Carried as |
 * | --- | --- |
 * | Integers, YEAR, BIT, ENUM, SET | The number |
 * | DECIMAL | The number times 10^scale; a BLOB of the chunk cell if it is "wide" |
 * | DATE, DATETIME, TIMESTAMP | TiKV's bit fields, which order correctly and hold zero dates |
 * | TIME | Nanoseconds |
 * | Strings, JSON, VECTOR | A BLOB of the chunk cell |
 */
export type Carrier = "BIGINT" | "UBIGINT" | "HUGEINT" | "DOUBLE" | "BLOB"

export interface Carried {
  readonly type: ColumnType
  readonly carrier: Carrier
}

export function carrierOfType(type: ColumnType): Carrier {
  switch (kindOf(type)) {
    case "integer":
    case "enum":
    case "set":
      return isUnsignedInteger(type) ? "UBIGINT" : "BIGINT"
    case "decimal":
      return type.length > 0 && type.length <= 18 ? "BIGINT" : "HUGEINT"
    case "real":
      return "DOUBLE"
    case "datetime":
      return "UBIGINT"
    case "duration":
    case "null":
      return "BIGINT"
    default:
      return "BLOB"
  }
}

/**
 * How a decimal expression's values relate to the scale of its type. "exact" ones have just that many digits, and
 * "within" ones at most that many, as CASE gives. "wide" ones can have more, as a quotient does, or are too long.
 */
export type Digits = "exact" | "within" | "wide"

const MAX_SCALE = 20
const MAX_PRECISION = 38

/** The arguments that a choosing function may return. */
export function branchesOf({
  name,
  args,
}: {
  name: string
  args: ReadonlyArray<Expr>
}): ReadonlyArray<Expr> | undefined {
  if (name === "case" || name === "if") return args.filter((_, at) => at % 2 === 1 || at === args.length - 1)
  return name === "coalesce" || name === "ifnull" ? args : undefined
}

const scaleOf = ({ type }: Expr): number => (type.name === "decimal" ? type.scale : 0)

/** Knows which decimal columns of a query are wide. */
export class Carriers {
  /** After an overflow: DuckDB does no arithmetic, and every decimal that passes through this process is wide. */
  readonly cautious: boolean
  readonly #wide = new Set<number>()

  constructor(cautious: boolean) {
    this.cautious = cautious
  }

  of(expr: Expr): Carrier {
    return expr.type.name === "decimal" && this.digitsOf(expr) === "wide" ? "BLOB" : carrierOfType(expr.type)
  }

  carried(columns: ReadonlyArray<ColumnRef>): Array<Carried> {
    return columns.map((column) => ({ type: column.type, carrier: this.of(column) }))
  }

  /** Notes a column's values. Only exact ones can be restored from a scaled number. */
  declare(column: ColumnRef, isExact: boolean): void {
    if (column.type.name === "decimal" && !isExact) this.#wide.add(column.id)
  }

  declareStored(column: ColumnRef): void {
    this.declare(column, this.#canScale(column.type) && column.type.length <= MAX_PRECISION)
  }

  declareComputed(column: ColumnRef, value: Expr): void {
    this.declare(column, this.isExactAs(value, column.type))
  }

  /** A finished SUM or AVG is rounded to its scale, but a store's partial one is not. */
  declareAggregate(column: ColumnRef, { name, args, partial }: Pick<AggregateCall, "name" | "args" | "partial">): void {
    if (name !== "sum" && name !== "avg") {
      const values = name === "lead" || name === "lag" ? args.filter((_, at) => at !== 1) : args.slice(0, 1)
      this.declare(
        column,
        values.every((value) => this.isExactAs(value, column.type)),
      )
    } else this.declare(column, this.#canScale(column.type) && (!partial || this.#isShort(args[0]!)))
  }

  isExactAs(value: Expr, type: ColumnType): boolean {
    const isNull = value._tag === "Literal" && value.value === null
    return isNull ? this.#canScale(type) : this.digitsOf(value) === "exact" && value.type.scale === type.scale
  }

  digitsOf(expr: Expr): Digits {
    if (expr.type.name !== "decimal") return "exact"
    if (expr._tag === "Column") return this.#wide.has(expr.id) ? "wide" : "exact"
    if (!this.#canScale(expr.type)) return "wide"
    const { scale } = expr.type
    if (expr._tag === "Literal") {
      const { value } = expr
      if (!(value instanceof Decimal)) return "exact"
      if (value.scale > scale || value.integerDigits + scale > MAX_PRECISION) return "wide"
      return value.scale === scale && value.displayScale === scale ? "exact" : "within"
    }
    if (expr.name === "cast")
      return expr.type.length > MAX_PRECISION && !this.#isShort(expr.args[0]!) ? "wide" : "exact"
    const branches = branchesOf(expr)
    const operands = branches ?? expr.args
    const digits = operands.map((operand) => this.digitsOf(operand))
    const scales = operands.map(scaleOf)
    if (digits.includes("wide") || scales.some((own) => own > scale)) return "wide"
    if (branches) return branches.every((branch) => this.isExactAs(branch, expr.type)) ? "exact" : "within"
    const isSum = expr.name === "plus" || expr.name === "minus" || expr.name === "neg"
    const natural = isSum ? Math.max(...scales) : expr.name === "mul" ? scales[0]! + scales[1]! : undefined
    if (natural !== scale) return "wide"
    return digits.includes("within") ? "within" : "exact"
  }

  #isShort(expr: Expr): boolean {
    return kindOf(expr.type) === "integer" || (expr.type.name === "decimal" && this.digitsOf(expr) !== "wide")
  }

  #canScale({ scale }: ColumnType): boolean {
    return !this.cautious && scale >= 0 && scale <= MAX_SCALE
  }
}
