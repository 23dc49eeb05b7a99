import { powerOfTen, roundToEven } from "../../convert/numbers.js"
import type { ColumnType } from "../../types/column-type.js"
import { pow10 } from "../../values/decimal.js"
import { constantCount } from "../coerce.js"
import type { Expr } from "../expr.js"
import { bigintType, classOf, decimalType, doubleType, MAX_PRECISION, MAX_SCALE, shownDouble } from "../typing.js"
import { checkedDouble, integerCheck } from "./arithmetic.js"
import { byArguments, define, defineWithNulls } from "./define.js"
import type { FunctionDefinition, FunctionGroup, Traits } from "./definition.js"
import { randomSource } from "./encodings.js"

/** A function with a form for integers, for decimals, and for everything else as doubles. */
const byNumberClass = (
  forms: readonly [FunctionDefinition, FunctionDefinition, FunctionDefinition],
  traits?: Traits,
): FunctionDefinition => ({
  ...byArguments(([arg]) => (classOf(arg!.type) === "int" ? 0 : arg!.type.name === "decimal" ? 1 : 2), forms),
  ...traits,
})

const sameSign = ([arg]: ReadonlyArray<Expr>): ColumnType => ({ ...bigintType, unsigned: arg!.type.unsigned })

/** The digits that ROUND or TRUNCATE leaves: those asked for, if that is known beforehand. */
function roundedType([value, places]: ReadonlyArray<Expr>): ColumnType {
  const { length, scale: given } = value!.type
  const wanted = places === undefined ? 0 : (constantCount(places) ?? given)
  const scale = Math.max(0, Math.min(MAX_SCALE, wanted))
  return decimalType(length < 0 ? MAX_PRECISION : Math.max(length, length - Math.max(0, given) + scale), scale)
}

function scaledDouble(value: number, places: number, toWhole: (value: number) => number): number {
  const unit = powerOfTen(places)
  if (!Number.isFinite(value * unit)) return value
  return unit === 0 ? 0 : toWhole(value * unit) / unit
}

/** No decimal has more digits before the point, so rounding further left gives zero too. */
const LEFTMOST_PLACE = -90

const rounding = (mode: "halfUp" | "truncate", toWhole: (value: number) => number): FunctionDefinition => ({
  ...byNumberClass([
    define({
      params: ["int", "count?"],
      returns: sameSign,
      make: (node) => (value, places) => {
        if (places === undefined || (mode === "truncate" && (places >= 0 || node.args[1]!.type.unsigned))) return value
        if (mode === "truncate") return value - (value % pow10(Math.min(20, -places)))
        // TiDB rounds an integer as a double, so a half goes to the even neighbour and long numbers lose digits.
        const rounded = BigInt(Math.trunc(scaledDouble(Number(BigInt.asIntN(64, value)), places, toWhole)))
        return node.type.unsigned ? BigInt.asUintN(64, rounded) : BigInt.asIntN(64, rounded)
      },
    }),
    define({
      params: ["decimal", "count?"],
      returns: roundedType,
      make:
        ({ type }) =>
        (value, places = 0) =>
          value.round(Math.max(LEFTMOST_PLACE, Math.min(places, type.scale)), mode),
    }),
    define({
      params: ["real", "count?"],
      returns: doubleType,
      run: (value, places = 0) => scaledDouble(value, places, toWhole),
    }),
  ]),
  arity: [mode === "truncate" ? 2 : 1, 2],
})

/** With more digits before the point than this, FLOOR and CEIL of a decimal are decimals. */
const INTEGER_DIGITS = 18

const wholeType = ([arg]: ReadonlyArray<Expr>): ColumnType =>
  arg!.type.length - arg!.type.scale > INTEGER_DIGITS ? decimalType(arg!.type.length, 0) : sameSign([arg!])

const toWhole = (mode: "floor" | "ceiling", onDouble: (value: number) => number, traits?: Traits): FunctionDefinition =>
  byNumberClass(
    [
      define({
        params: ["int"],
        returns: (args) => (["int", "bigint"].includes(args[0]!.type.name) ? sameSign(args) : bigintType),
        run: (value) => value,
      }),
      define({
        params: ["decimal"],
        returns: wholeType,
        make:
          ({ type }) =>
          (value) =>
            type.name === "decimal" ? value.round(0, mode) : value.toBigInt(mode),
      }),
      define({ params: ["real"], returns: doubleType, run: onDouble }),
    ],
    traits,
  )

/** A function of a double, which gives NULL outside its domain. */
const real = (run: (value: number) => number, inDomain: (value: number) => boolean = () => true): FunctionDefinition =>
  define({ params: ["real"], returns: doubleType, run: (value) => (inDomain(value) ? run(value) : null) })

const overflowing = (name: string, run: (value: number) => number): FunctionDefinition => ({
  ...real((value) => checkedDouble(run(value), `${name}(${value})`)),
  canFail: true,
})

const isPositive = (value: number): boolean => value > 0

const withinOne = (value: number): boolean => Math.abs(value) <= 1

/** As Go computes it: the exponent plus the logarithm of a fraction in [0.5, 1). The last digit depends on that. */
function log2(value: number): number {
  const exponent = Math.min(1023, Math.floor(Math.log2(value))) + 1
  const fraction = value / 2 ** (exponent - 1) / 2
  return fraction === 0.5 ? exponent - 1 : exponent + Math.log(fraction) * Math.LOG2E
}

/** A whole power is repeated squaring, as in Go, so that the last digit agrees. */
function power(base: number, exponent: number): number {
  const direct = base ** exponent
  if (!Number.isInteger(exponent) || !(Math.abs(direct) > 1e-150 && Math.abs(direct) < 1e150)) return direct
  let result = 1
  for (let rest = Math.abs(exponent), square = base; rest > 0; rest = Math.floor(rest / 2), square *= square) {
    if (rest % 2 === 1) result *= square
  }
  return exponent < 0 ? 1 / result : result
}

const SEED_LIMIT = 0x3fffffff

/** MySQL's generator, so that RAND(n) gives the same numbers. */
function seededRandom(seed: bigint): () => number {
  let first = Number(BigInt.asUintN(32, seed * 0x10001n + 55_555_555n)) % SEED_LIMIT
  let second = Number(BigInt.asUintN(32, seed * 0x10000001n)) % SEED_LIMIT
  return () => {
    first = (first * 3 + second) % SEED_LIMIT
    second = (first + second + 33) % SEED_LIMIT
    return first / SEED_LIMIT
  }
}

export const mathFunctions: FunctionGroup = {
  abs: byNumberClass(
    [
      define({
        params: ["int"],
        returns: ([arg]) => ({ ...sameSign([arg!]), length: arg!.type.length }),
        make(node) {
          const check = integerCheck(node, "abs(a)")
          return (value) => check(value < 0n ? -value : value)
        },
      }),
      define({ params: ["decimal"], returns: ([arg]) => arg!.type, run: (value) => value.abs() }),
      real(Math.abs),
    ],
    { canFail: (node) => node.args[0]!.type.name === "bigint" },
  ),
  round: rounding("halfUp", roundToEven),
  truncate: rounding("truncate", Math.trunc),
  floor: toWhole("floor", Math.floor),
  ceil: toWhole("ceiling", Math.ceil, { aliases: ["ceiling"] }),
  sign: define({ params: ["real"], returns: bigintType, run: (value) => BigInt(Math.sign(value)) }),
  sqrt: real(Math.sqrt, (value) => value >= 0),
  exp: overflowing("exp", Math.exp),
  ln: real(Math.log, isPositive),
  log2: real(log2, isPositive),
  log10: real((value) => log2(value) * 0.301_029_995_663_981_2, isPositive),
  log: define({
    params: ["real", "real?"],
    returns: doubleType,
    run(first, value) {
      if (value === undefined) return first > 0 ? Math.log(first) : null
      return first > 0 && first !== 1 && value > 0 ? Math.log(value) / Math.log(first) : null
    },
  }),
  pow: define({
    aliases: ["power"],
    params: ["real", "real"],
    returns: doubleType,
    canFail: true,
    run: (base, exponent) => checkedDouble(power(base, exponent), "pow(a, b)"),
  }),
  pi: define({ params: [], returns: shownDouble(6), run: () => Math.PI }),
  sin: real(Math.sin),
  cos: real(Math.cos),
  tan: real(Math.tan),
  cot: overflowing("cot", (value) => 1 / Math.tan(value)),
  asin: real(Math.asin, withinOne),
  acos: real(Math.acos, withinOne),
  atan: define({
    aliases: ["atan2"],
    params: ["real", "real?"],
    returns: doubleType,
    run: (y, x) => (x === undefined ? Math.atan(y) : Math.atan2(y, x)),
  }),
  degrees: overflowing("degrees", (value) => (value * 180) / Math.PI),
  radians: real((value) => value * (Math.PI / 180)),
  rand: defineWithNulls({
    params: ["int?"],
    returns: doubleType,
    volatile: true,
    make({ args: [seed] }, env) {
      if (seed === undefined) return randomSource(env, "RAND")
      if (seed._tag === "Literal") return seededRandom((seed.value as bigint | null) ?? 0n)
      return (each) => seededRandom(each ?? 0n)()
    },
  }),
}
