import type { Present } from "../../convert/readings.js"
import { Decimal } from "../../values/decimal.js"
import { Json } from "../../values/json.js"
import { coerce } from "../coerce.js"
import type { Expr } from "../expr.js"
import { booleanType, classOf, isTemporal } from "../typing.js"
import {
  type Builder,
  FALSE,
  type FunctionDefinition,
  type FunctionGroup,
  strictly,
  TRUE,
  truth,
} from "./definition.js"

const notNullBoolean = { ...booleanType, nullable: false }

/** An argument as the number whose being zero makes it false. */
function asNumber(arg: Expr, { env }: Builder): Expr {
  const typeClass = classOf(arg.type)
  if (arg.type.name === "null") return coerce(arg, "int", env)
  return typeClass === "int" || typeClass === "decimal" ? arg : coerce(arg, "real", env)
}

const isZero = (value: Present): boolean => (value instanceof Decimal ? value.isZero : value === 0n || value === 0)

/** An integer that is true when it is neither NULL nor 0. */
export const asCondition = (arg: Expr, builder: Pick<Builder, "call">): Expr =>
  classOf(arg.type) === "int" ? arg : builder.call("truth", [arg])

/** AND or OR of any number of arguments. `decisive` is the value that settles it. */
const connective = (operator: string, decisive: bigint): FunctionDefinition => ({
  operator,
  arity: [1, Number.POSITIVE_INFINITY],
  predicate: true,
  acceptsNull: true,
  resolve(args, builder) {
    const flat = args.flatMap((arg) =>
      arg._tag === "Call" && arg.name === builder.name ? arg.args : [asCondition(arg, builder)],
    )
    return flat.length === 1 ? flat[0]! : { args: flat, type: booleanType }
  },
  compile(_, args) {
    const settlesOnZero = decisive === FALSE
    const otherwise = settlesOnZero ? TRUE : FALSE
    return (row) => {
      let result: bigint | null = otherwise
      for (const arg of args) {
        const value = arg(row)
        if (value === null) result = null
        else if ((value === 0n) === settlesOnZero) return decisive
      }
      return result
    }
  },
})

/** IS TRUE or IS FALSE, which are never NULL. */
const truthTest = (wantsZero: boolean): FunctionDefinition => ({
  internal: true,
  arity: [1, 1],
  predicate: true,
  acceptsNull: true,
  resolve: ([arg], builder) => ({ args: [asNumber(arg!, builder)], type: notNullBoolean }),
  compile:
    (_, [arg]) =>
    (row) => {
      const value = arg!(row)
      return truth(value !== null && isZero(value) === wantsZero)
    },
})

const JSON_ZERO = (): Json => Json.of(0n)

export const logicFunctions: FunctionGroup = {
  and: connective("AND", FALSE),
  or: connective("OR", TRUE),
  xor: {
    operator: "XOR",
    arity: [2, 2],
    predicate: true,
    resolve: (args, builder) => ({ args: args.map((arg) => asCondition(arg, builder)), type: booleanType }),
    compile: (_, args) => strictly(args, (a: bigint, b: bigint) => truth((a === 0n) !== (b === 0n))),
  },
  not: {
    operator: "NOT ",
    arity: [1, 1],
    predicate: true,
    resolve: ([arg], builder) => ({
      args: [
        arg!.type.name === "json"
          ? arg!
          : isTemporal(arg!.type)
            ? coerce(arg!, "int", builder.env)
            : asNumber(arg!, builder),
      ],
      type: booleanType,
    }),
    compile: (_, args) =>
      strictly(args, (value: Present) =>
        truth(value instanceof Json ? value.compare(JSON_ZERO()) === 0 : isZero(value)),
      ),
  },
  /** Whether a value that is not an integer counts as true. NULL stays NULL. */
  truth: {
    internal: true,
    arity: [1, 1],
    predicate: true,
    resolve: ([arg], builder) => ({ args: [asNumber(arg!, builder)], type: booleanType }),
    compile: (_, args) => strictly(args, (value: Present) => truth(!isZero(value))),
  },
  istrue: truthTest(false),
  isfalse: truthTest(true),
  isnull: {
    arity: [1, 1],
    predicate: true,
    acceptsNull: true,
    resolve: (args) => ({ args, type: notNullBoolean }),
    compile:
      (_, [arg]) =>
      (row) =>
        truth(arg!(row) === null),
  },
}
