import { fspOfText, textToDateTime } from "../../convert/dates.js"
import type { Present } from "../../convert/readings.js"
import type { ColumnType } from "../../types/column-type.js"
import { comparatorFor } from "../../values/compare.js"
import type { Value } from "../../values/value.js"
import { castNode, coerce, coerceToCollation, holdsAsIs } from "../coerce.js"
import { deriveCollation } from "../coercibility.js"
import { actsAsConstant, warn } from "../environment.js"
import type { Expr } from "../expr.js"
import { literal, nullLiteral, textLiteral } from "../literals.js"
import { bigintType, classOf } from "../typing.js"
import { branchType } from "../unify.js"
import { comparedType } from "./comparison.js"
import { define } from "./define.js"
import { type Builder, type FunctionDefinition, type FunctionGroup, type Resolved, strictly } from "./definition.js"
import { asCondition } from "./logic.js"
import { refineConstant } from "./operands.js"

/** `exact` casts decimals and times to the result's scale too, as CASE and IF do, and COALESCE does not. */
function toBranch(branch: Expr, type: ColumnType, exact: boolean, { env }: Builder): Expr {
  const typeClass = classOf(type)
  if (branch.type.name === "null") return literal(null, type)
  if (typeClass === "string") return coerceToCollation(branch, type.collation, env)
  const scaled =
    type.name === "float" || typeClass === "datetime" || typeClass === "duration" || (typeClass === "decimal" && exact)
  return scaled && !holdsAsIs(branch.type, type) ? castNode(branch, type, env) : coerce(branch, typeClass, env)
}

function resolveBranches(
  args: ReadonlyArray<Expr>,
  isBranch: (index: number) => boolean,
  exact: boolean,
  builder: Builder,
): Resolved {
  const branches = args.filter((_, i) => isBranch(i))
  const type = branchType(branches, builder.name)
  const cast = args.map((arg, i) => (isBranch(i) ? toBranch(arg, type, exact, builder) : asCondition(arg, builder)))
  if (classOf(type) !== "string") return { args: cast, type: { ...type, nullable: true } }
  const { coercibility } = deriveCollation(builder.name, branches, "string")
  return { args: cast, type: { ...type, nullable: true }, coercibility }
}

/** The branch that is taken, if constant conditions settle that. */
function knownBranch(args: ReadonlyArray<Expr>): Expr | undefined {
  for (let next = 0; next < args.length; next += 2) {
    const arg = args[next]!
    if (next === args.length - 1) return arg
    if (arg._tag !== "Literal") return undefined
    if (arg.value) return args[next + 1]
  }
  return undefined
}

const choice = (arity: readonly [number, number], internal: boolean): FunctionDefinition => ({
  arity,
  internal,
  acceptsNull: true,
  resolve(args, builder) {
    const resolved = resolveBranches(args, (i) => i % 2 === 1 || i === args.length - 1, true, builder)
    return classOf(resolved.type) === "string" ? resolved : (knownBranch(resolved.args) ?? resolved)
  },
  compile: (_, args) => (row) => {
    let next = 0
    for (; next + 1 < args.length; next += 2) if (args[next]!(row)) return args[next + 1]!(row)
    return next < args.length ? args[next]!(row) : null
  },
})

const firstPresent = (arity: readonly [number, number], exact: boolean): FunctionDefinition => ({
  arity,
  acceptsNull: true,
  resolve: (args, builder) => resolveBranches(args, () => true, exact, builder),
  compile: (_, args) => (row) => {
    for (const arg of args) {
      const value = arg(row)
      if (value !== null) return value
    }
    return null
  },
})

/** A constant that is compared with a YEAR becomes one, and TiDB gives it back so: 2 as 2002. */
function resolveNullIf([value, other]: ReadonlyArray<Expr>, builder: Builder): Expr {
  const isYear = other!.type.name === "year" && classOf(value!.type) === "int"
  const given = isYear ? refineConstant(other!, value!, "eq", builder) : value!
  return builder.call("if", [builder.call("eq", [value!, other!]), nullLiteral, given])
}

/** GREATEST and LEAST in TiDB compare the 64 bits of integers as signed, whatever their type. */
const compareAsSigned = (a: Value, b: Value): number =>
  Number(BigInt.asIntN(64, a as bigint) - BigInt.asIntN(64, b as bigint))

const extremum = (sign: 1 | -1): FunctionDefinition => ({
  arity: [2, 10_000],
  resolve(args, builder) {
    const times = args.map(({ type }) => type).filter((type) => /^(datetime|duration)$/.test(classOf(type)))
    const leading = times.find(({ name }) => name === "datetime") ?? times[0]
    const common = classOf(branchType(args, builder.name))
    if (common === "string" && leading !== undefined && leading.name !== "time") {
      // Among dates, text that spells one is compared in the date's own spelling.
      const kind = textLiteral(leading.name === "date" ? "date" : "datetime")
      return builder.call(
        builder.name,
        args.map((arg) => builder.call("respell_date", [arg, kind])),
      )
    }
    const widened = (arg: Expr): Expr =>
      common === "real" && arg.type.name === "float" ? castNode(arg, { ...arg.type, name: "double" }, builder.env) : arg
    const operands = args.map((arg) => (common === "json" ? coerce(arg, "string", builder.env) : widened(arg)))
    return resolveBranches(operands, () => true, false, builder)
  },
  compile(node, args, env) {
    const compare = classOf(node.type) === "int" ? compareAsSigned : comparatorFor(node.type)
    // Of strings that compare as equal, TiDB gives the first among constants, and otherwise the last.
    const least = classOf(node.type) !== "string" || actsAsConstant(node.args, env) ? 1 : 0
    return strictly(args, (...values: Array<Present>) =>
      values.reduce((best, next) => (Math.sign(compare(next, best)) * sign >= least ? next : best)),
    )
  },
})

/** FIELD and INTERVAL compare in one class, and have an answer for NULL. */
const search = (
  classOfAll: (args: ReadonlyArray<Expr>) => "int" | "real" | "string",
  find: (values: ReadonlyArray<Value>, compare: (a: Value, b: Value) => number) => number,
): FunctionDefinition => ({
  arity: [2, Number.POSITIVE_INFINITY],
  acceptsNull: true,
  resolve(args, { name, env }) {
    const typeClass = classOfAll(args)
    if (typeClass !== "string") return { args: args.map((arg) => coerce(arg, typeClass, env)), type: bigintType }
    // As with LOCATE, the position keeps the coercibility of the strings.
    const derived = deriveCollation(name, args, "comparison")
    return { args: args.map((arg) => coerceToCollation(arg, derived.collation, env)), type: bigintType, ...derived }
  },
  compile(node, args) {
    const compare = comparatorFor(comparedType(node))
    return (row) =>
      BigInt(
        find(
          args.map((arg) => arg(row)),
          compare,
        ),
      )
  },
})

const allOf = (args: ReadonlyArray<Expr>, typeClass: string): boolean =>
  args.every((arg) => classOf(arg.type) === typeClass)

/** The first bound above the value. TiDB takes the bounds to be ascending. */
function intervalOf([value, ...bounds]: ReadonlyArray<Value>, compare: (a: Value, b: Value) => number): number {
  if (value === null) return -1
  const above = bounds.findIndex((bound) => bound !== null && compare(value!, bound) < 0)
  return above < 0 ? bounds.length : above
}

export const controlFunctions: FunctionGroup = {
  case: choice([2, Number.POSITIVE_INFINITY], true),
  if: choice([3, 3], false),
  ifnull: firstPresent([2, 2], true),
  coalesce: firstPresent([1, Number.POSITIVE_INFINITY], false),
  nullif: { arity: [2, 2], resolve: resolveNullIf },
  any_value: { arity: [1, 1], resolve: ([arg]) => arg! },
  greatest: extremum(1),
  least: extremum(-1),
  respell_date: define({
    internal: true,
    params: ["string", "text"],
    returns: "string",
    make: (_, env) => (text, kind) => {
      const time = textToDateTime(text, kind === "date" ? 0 : fspOfText(text), env)
      const spelled = time === undefined ? text : kind === "date" ? time.formatDate() : time.format(fspOfText(text))
      return time === undefined || (time.hasZeroPart && !time.isZero)
        ? warn(env, spelled, `Incorrect datetime value: '${text}'`)
        : spelled
    },
  }),
  field: search(
    (args) => (allOf(args, "string") ? "string" : allOf(args, "int") ? "int" : "real"),
    ([value, ...items], compare) => (value === null ? 0 : items.findIndex((item) => compare(value!, item) === 0) + 1),
  ),
  interval: search((args) => (allOf(args, "int") ? "int" : "real"), intervalOf),
}
