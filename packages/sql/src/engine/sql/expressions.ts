import { getCollation } from "#core/collation/collation"
import type { Call, ColumnRef, Expr } from "#core/expr/expr"
import type { ColumnType } from "#core/types/column-type"
import { integerRange, isIntegerType, isUnsignedInteger, kindOf } from "#core/types/types"
import { branchesOf, type Carriers, carrierOfType } from "./carriers.js"
import { literalSql } from "./literals.js"

/** DuckDB's text for something, or nothing where DuckDB might not give TiDB's answer. */
export type Sql = string | undefined

export const columnSql = (column: ColumnRef): string => `c${column.id}`

/** Builds on `parts` if every one of them exists. */
export const whenAll = (parts: ReadonlyArray<Sql>, build: (parts: ReadonlyArray<string>) => Sql): Sql =>
  parts.every((part) => part !== undefined) ? build(parts) : undefined

export const COMPARISONS: Readonly<Record<string, string>> = {
  eq: "=",
  ne: "<>",
  lt: "<",
  le: "<=",
  gt: ">",
  ge: ">=",
  nulleq: "IS NOT DISTINCT FROM",
}

const ARITHMETIC: Readonly<Record<string, string>> = { plus: "+", minus: "-", mul: "*" }

/** Where the fields lie in a carried date: the shift and the mask. */
const DATE_FIELDS: Readonly<Record<string, readonly [number, number]>> = { year: [50, 0x3fff], month: [46, 15] }

const MAX_LIST_LENGTH = 1000

/**
 * Writes the few operations that DuckDB does on carriers just as TiDB does on values: comparing, logic, choosing, and
 * exact arithmetic, which fails rather than wraps. Everything else is left to the evaluator.
 */
export class ExpressionSql {
  readonly carriers: Carriers
  readonly #values = new WeakMap<Expr, Sql>()

  constructor(carriers: Carriers) {
    this.carriers = carriers
  }

  value(expr: Expr): Sql {
    if (expr._tag === "Column") return columnSql(expr)
    if (!this.#values.has(expr)) {
      this.#values.set(expr, expr._tag === "Literal" ? literalSql(expr, this.carriers.of(expr)) : this.#call(expr))
    }
    return this.#values.get(expr)
  }

  /** The expression in the form in which `column` is carried. */
  valueFor(expr: Expr, column: ColumnRef): Sql {
    const carrier = this.carriers.of(column)
    if (expr._tag === "Literal" && expr.value === null) return `NULL::${carrier}`
    if (!haveSameForm(expr.type, column.type) || (this.carriers.of(expr) === "BLOB") !== (carrier === "BLOB")) {
      return undefined
    }
    if (carrier !== "BLOB" && expr.type.name === "decimal" && expr.type.scale !== column.type.scale) return undefined
    return whenAll([this.value(expr)], ([value]) =>
      this.carriers.of(expr) === carrier ? value : `(${value})::${carrier}`,
    )
  }

  /** The expression as a BOOLEAN. */
  truth(expr: Expr): Sql {
    const isNumber = kindOf(expr.type) === "integer" || kindOf(expr.type) === "null"
    const predicate = expr._tag === "Call" ? this.#predicate(expr) : undefined
    return predicate ?? (isNumber ? whenAll([this.value(expr)], ([value]) => `(${value} <> 0)`) : undefined)
  }

  /** A form that DuckDB orders and groups as TiDB does the value. */
  key(expr: Expr, collationName = expr.type.collation): Sql {
    const [kind, value] = [kindOf(expr.type), this.value(expr)]
    if (kind !== "text" && kind !== "bytes") return this.carriers.of(expr) === "BLOB" ? undefined : value
    const collation = getCollation(collationName)
    if (value === undefined || !collation.isBinary || expr.type.charset.startsWith("gb")) return undefined
    if (!collation.padsSpaces) return value
    // The second way is slower, but works on bytes that are not UTF-8.
    return `coalesce(encode(rtrim(try(decode(${value})), ' ')), unhex(regexp_replace(hex(${value}), '(20)+$', '')))`
  }

  /** The keys of a comparison's arguments, all of one DuckDB type. */
  comparable({ args, collation }: Call): ReadonlyArray<Sql> {
    if (args.some(({ type }) => type.name === "decimal")) {
      const scale = Math.max(...args.map(({ type }) => type.scale))
      return args.map((arg) => this.#scaled(arg, scale))
    }
    const carriers = new Set(args.map((arg) => this.carriers.of(arg)))
    if (carriers.size === 1) return args.map((arg) => this.key(arg, collation))
    return args.map((arg) => (kindOf(arg.type) === "integer" ? this.#scaled(arg, 0, "HUGEINT") : undefined))
  }

  /** A decimal or integer times 10^scale. */
  #scaled(expr: Expr, scale: number, carrier?: string): Sql {
    const isDecimal = expr.type.name === "decimal"
    const shift = scale - (isDecimal ? expr.type.scale : 0)
    const value = isDecimal || kindOf(expr.type) === "integer" ? this.key(expr) : undefined
    if (value === undefined || shift < 0 || (shift > 0 && this.carriers.cautious)) return undefined
    if (shift === 0) return carrier ? `(${value})::${carrier}` : value
    return `((${value})::${carrier ?? "HUGEINT"} * 1${"0".repeat(shift)})`
  }

  #predicate(call: Call): Sql {
    const truths = (build: (parts: ReadonlyArray<string>) => string): Sql =>
      whenAll(
        call.args.map((arg) => this.truth(arg)),
        build,
      )
    const comparison = COMPARISONS[call.name]
    if (comparison) return whenAll(this.comparable(call), ([a, b]) => `(${a} ${comparison} ${b})`)
    switch (call.name) {
      case "in":
        if (call.args.length > MAX_LIST_LENGTH) return undefined
        return whenAll(this.comparable(call), ([value, ...items]) => `(${value} IN (${items.join(", ")}))`)
      case "and":
      case "or":
        return truths((parts) => `(${parts.join(` ${call.name.toUpperCase()} `)})`)
      case "not":
        return truths(([a]) => `(NOT ${a})`)
      case "istrue":
        return truths(([a]) => `(${a} IS TRUE)`)
      case "isfalse":
        return truths(([a]) => `(${a} IS FALSE)`)
      case "isnull":
        return whenAll([this.value(call.args[0]!)], ([a]) => `(${a} IS NULL)`)
      default:
        return undefined
    }
  }

  #call(call: Call): Sql {
    const carrier = this.carriers.of(call)
    if (call.type.name === "decimal" && carrier === "BLOB") return undefined
    const predicate = this.#predicate(call)
    if (predicate !== undefined) return `${predicate}::${carrier}`
    if (branchesOf(call)) return this.#choice(call)
    if (call.name === "cast") return this.#cast(call.args[0]!, call.type)
    return ARITHMETIC[call.name] ? this.#arithmetic(call) : this.#dateField(call)
  }

  #choice(call: Call): Sql {
    const carrier = this.carriers.of(call)
    const branch = (arg: Expr): Sql => {
      if (arg._tag === "Literal" && arg.value === null) return `NULL::${carrier}`
      if (call.type.name === "decimal") return this.#scaled(arg, call.type.scale, carrier)
      const isSame = haveSameForm(arg.type, call.type) && this.carriers.of(arg) === carrier
      return isSame && !arg.type.members.length ? this.value(arg) : undefined
    }
    const { name, args } = call
    if (name === "coalesce" || name === "ifnull")
      return whenAll(args.map(branch), (all) => `coalesce(${all.join(", ")})`)
    const parts = args.map((arg, at) => {
      const word = at % 2 === 1 ? "THEN" : at === args.length - 1 ? "ELSE" : "WHEN"
      return whenAll([word === "WHEN" ? this.truth(arg) : branch(arg)], ([part]) => `${word} ${part}`)
    })
    return whenAll(parts, (all) => `(CASE ${all.join(" ")} END)`)
  }

  /** Only casts that widen. */
  #cast(from: Expr, to: ColumnType): Sql {
    const { type } = from
    if (to.name === "bigint" && isIntegerType(type) && type.unsigned === to.unsigned) return this.value(from)
    if (to.name !== "decimal" || (to.unsigned && !type.unsigned)) return undefined
    const digits = isIntegerType(type) ? `${integerRange(type)[1]}`.length : type.length - type.scale
    const widens =
      (isIntegerType(type) || (type.name === "decimal" && type.length > 0)) && digits <= to.length - to.scale
    return widens ? this.#scaled(from, to.scale, carrierOfType(to)) : undefined
  }

  #arithmetic(call: Call): Sql {
    const { name, args, type } = call
    const isSigned = (operand: Expr): boolean => isIntegerType(operand.type) && !isUnsignedInteger(operand.type)
    if (this.carriers.cautious || !(type.name === "decimal" || [call, ...args].every(isSigned))) return undefined
    const scaleOf = (arg: Expr): number => (arg.type.name === "decimal" ? arg.type.scale : 0)
    const operands = args.map((arg) => this.#scaled(arg, scaleOf(name === "mul" ? arg : call), carrierOfType(type)))
    return whenAll(operands, ([a, b]) => `(${a} ${ARITHMETIC[name]} ${b})`)
  }

  #dateField({ name, args, type }: Call): Sql {
    const [first, date] = [args[0], args.at(-1)]
    const unit = name === "extract" && first?._tag === "Literal" ? String(first.value).toLowerCase() : name
    const field = Object.hasOwn(DATE_FIELDS, unit) ? DATE_FIELDS[unit] : undefined
    if (!field || !date || kindOf(date.type) !== "datetime") return undefined
    return whenAll([this.value(date)], ([bits]) => `((${bits} >> ${field[0]}) & ${field[1]})::${carrierOfType(type)}`)
  }
}

/** Whether a carried value of one type can be read as the other with no conversion. */
const haveSameForm = (a: ColumnType, b: ColumnType): boolean =>
  kindOf(a) === kindOf(b) && (kindOf(a) !== "real" || a.name === b.name || b.name === "double")
