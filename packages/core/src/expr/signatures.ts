/** The functions that run in TiKV, under the names that its protocol gives them. Both ends of a request read this. */
import type { TypeClass } from "./typing.js"

export interface Signature {
  /** The name in the protocol's `ScalarFuncSig`. */
  readonly id: string
  /** The entry of the function table. */
  readonly name: string
  /** The classes of so many arguments, or undefined if it does not take that many. */
  params(count: number): ReadonlyArray<TypeClass> | undefined
  readonly result: TypeClass
  /** Set if it is only for text, or only for binary strings. */
  readonly strings?: "text" | "bytes"
  /** Set if it is only for integer arguments that are, or are not, unsigned. */
  readonly unsigned?: ReadonlyArray<boolean>
}

const PROTOCOL_CLASSES = {
  Int: "int",
  Real: "real",
  Decimal: "decimal",
  String: "string",
  Time: "datetime",
  Duration: "duration",
  Json: "json",
} as const satisfies Record<string, TypeClass>

type ClassName = keyof typeof PROTOCOL_CLASSES

const ALL = Object.keys(PROTOCOL_CLASSES) as ReadonlyArray<ClassName>
const NUMBERS: ReadonlyArray<ClassName> = ["Int", "Real", "Decimal"]

const fixed = (
  id: string,
  name: string,
  params: ReadonlyArray<TypeClass>,
  result: TypeClass,
  only?: Partial<Signature>,
): Signature => ({
  id,
  name,
  params: (count) => (count === params.length ? params : undefined),
  result,
  ...only,
})

const repeating = (id: string, name: string, least: number, each: TypeClass, result: TypeClass): Signature => ({
  id,
  name,
  params: (count) => (count >= least ? Array<TypeClass>(count).fill(each) : undefined),
  result,
})

const COMPARISONS = { LT: "lt", LE: "le", GT: "gt", GE: "ge", EQ: "eq", NE: "ne", NullEQ: "nulleq" }

function forEveryClass(suffix: ClassName): Array<Signature> {
  const each = PROTOCOL_CLASSES[suffix]
  const caseParams = (count: number): Array<TypeClass> =>
    Array.from({ length: count }, (_, i) => (i % 2 === 0 && i < count - 1 ? "int" : each))
  return [
    ...Object.entries(COMPARISONS).map(([id, name]) => fixed(id + suffix, name, [each, each], "int")),
    ...ALL.map((to) => fixed(`Cast${suffix}As${to}`, "cast", [each], PROTOCOL_CLASSES[to])),
    fixed(`${suffix}IsNull`, "isnull", [each], "int"),
    fixed(`If${suffix}`, "if", ["int", each, each], each),
    fixed(`IfNull${suffix}`, "ifnull", [each, each], each),
    repeating(`In${suffix}`, "in", 1, each, "int"),
    repeating(`Coalesce${suffix}`, "coalesce", 0, each, each),
    { id: `CaseWhen${suffix}`, name: "case", params: caseParams, result: each },
  ]
}

function forNumbers(suffix: ClassName): Array<Signature> {
  const each = PROTOCOL_CLASSES[suffix]
  const binary = (id: string, name: string): Signature => fixed(id + suffix, name, [each, each], each)
  return [
    fixed(`UnaryNot${suffix}`, "not", [each], "int"),
    fixed(`${suffix}IsTrue`, "istrue", [each], "int"),
    fixed(`${suffix}IsFalse`, "isfalse", [each], "int"),
    fixed(`${suffix}IsTrueWithNull`, "truth", [each], "int"),
    fixed(`UnaryMinus${suffix}`, "neg", [each], each),
    binary("Plus", "plus"),
    binary("Minus", "minus"),
    binary("Multiply", "mul"),
    binary("Mod", "mod"),
    ...(suffix === "Int" ? [] : [binary("Divide", "div")]),
    ...(suffix === "Real" ? [] : [fixed(`IntDivide${suffix}`, "intdiv", [each, each], "int")]),
  ]
}

const signedness = (unsigned: boolean): string => (unsigned ? "Unsigned" : "Signed")

const bySignedness: Array<Signature> = [true, false].flatMap((left) =>
  [true, false].flatMap((right) => [
    fixed(`ModInt${signedness(left)}${signedness(right)}`, "mod", ["int", "int"], "int", { unsigned: [left, right] }),
    ...(left || right ? [fixed("MultiplyIntUnsigned", "mul", ["int", "int"], "int", { unsigned: [left, right] })] : []),
  ]),
)

/** Where several fit a call, the first is the one that TiDB sends. */
export const SIGNATURES: ReadonlyArray<Signature> = [
  ...bySignedness,
  ...ALL.flatMap(forEveryClass),
  ...NUMBERS.flatMap(forNumbers),
  ...["And", "Or", "Xor"].map((id) => fixed(`Logical${id}`, id.toLowerCase(), ["int", "int"], "int")),
  ...["Year", "Month", "DayOfMonth", "DayOfWeek", "DayOfYear"].map((id) =>
    fixed(id, id.toLowerCase(), ["datetime"], "int"),
  ),
  ...["Hour", "Minute", "Second", "MicroSecond"].map((id) => fixed(id, id.toLowerCase(), ["duration"], "int")),
  fixed("Date", "date", ["datetime"], "datetime"),
  fixed("DateDiff", "datediff", ["datetime", "datetime"], "int"),
  fixed("DateFormatSig", "date_format", ["datetime", "string"], "string"),
  fixed("LikeSig", "like", ["string", "string", "int"], "int"),
  fixed("Substring2ArgsUTF8", "substring", ["string", "int"], "string", { strings: "text" }),
  fixed("Substring3ArgsUTF8", "substring", ["string", "int", "int"], "string", { strings: "text" }),
  fixed("Substring2Args", "substring", ["string", "int"], "string", { strings: "bytes" }),
  fixed("Substring3Args", "substring", ["string", "int", "int"], "string", { strings: "bytes" }),
  fixed("CharLengthUTF8", "char_length", ["string"], "int", { strings: "text" }),
  fixed("UpperUTF8", "upper", ["string"], "string", { strings: "text" }),
  fixed("LowerUTF8", "lower", ["string"], "string", { strings: "text" }),
  fixed("Length", "length", ["string"], "int"),
  repeating("Concat", "concat", 1, "string", "string"),
]

/** The aggregates that run in TiKV: each one's name in the protocol's `ExprType`. */
export const AGGREGATE_IDS = {
  count: "Count",
  sum: "Sum",
  min: "Min",
  max: "Max",
  first: "First",
  bit_and: "Agg_BitAnd",
  bit_or: "Agg_BitOr",
  bit_xor: "Agg_BitXor",
} as const
