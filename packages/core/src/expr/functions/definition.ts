import type { ColumnType } from "../../types/column-type.js"
import type { Value } from "../../values/value.js"
import type { Environment } from "../environment.js"
import type { Call, Expr } from "../expr.js"

/** Gives an expression's value for a row. What a row is, only the evaluators of columns know. */
export type Evaluator = (row: unknown) => Value

/** What an entry may use while it builds its node. */
export interface Builder {
  /** The entry's name. */
  readonly name: string
  readonly env: Environment
  call(name: string, args: ReadonlyArray<Expr>): Expr
  /** A call whose arguments are already cast. */
  node(name: string, resolved: Resolved): Expr
  /** Whether an expression is a truth value, and not just an integer. */
  isTruthValue(expr: Expr): boolean
}

/** A call of the entry itself, with its arguments cast. */
export interface Resolved {
  readonly args: ReadonlyArray<Expr>
  readonly type: ColumnType
  readonly collation?: string
  readonly coercibility?: number
}

export interface Traits {
  readonly aliases?: ReadonlyArray<string>
  /** How it prints: between its arguments, or before its only one. */
  readonly operator?: string
  /** It is reached through syntax or through other entries, not by its name. */
  readonly internal?: boolean
  /** It gives 0, 1 or NULL. */
  readonly predicate?: boolean
  /** It can give a value although an argument is NULL. */
  readonly acceptsNull?: boolean
  /** It can raise an error for some row. */
  readonly canFail?: boolean | ((node: Call) => boolean)
  /** It can give another value for the same arguments within one statement. */
  readonly volatile?: boolean
}

/** An entry of the function table. */
export interface FunctionDefinition extends Traits {
  readonly arity: readonly [min: number, max: number]
  /** Types the call, or gives another expression that means the same. */
  resolve(args: ReadonlyArray<Expr>, builder: Builder): Resolved | Expr
  /** May rely only on the node's types and collation, since the embedded store makes nodes without `resolve`. */
  compile?(node: Call, args: ReadonlyArray<Evaluator>, env: Environment): Evaluator
}

export type FunctionGroup = Readonly<Record<string, FunctionDefinition>>

export const TRUE = 1n
export const FALSE = 0n

export const truth = (value: boolean): bigint => (value ? TRUE : FALSE)

/** Applies `run` to the arguments' values, and gives NULL as soon as one of them is NULL. */
export function strictly(args: ReadonlyArray<Evaluator>, body: (...values: never) => Value): Evaluator {
  const run = body as (...values: ReadonlyArray<Value>) => Value
  const [first, second] = args as readonly [Evaluator, Evaluator]
  if (args.length === 1) {
    return (row) => {
      const value = first(row)
      return value === null ? null : run(value)
    }
  }
  if (args.length === 2) {
    return (row) => {
      const left = first(row)
      if (left === null) return null
      const right = second(row)
      return right === null ? null : run(left, right)
    }
  }
  return (row) => {
    const values: Array<Value> = []
    for (const arg of args) {
      const value = arg(row)
      if (value === null) return null
      values.push(value)
    }
    return run(...values)
  }
}

/** Remembers the last result, for what is costly to make and usually constant: a pattern, a format, a path. */
export function remembering<A>(make: (key: string) => A): (key: string) => A {
  let last: { readonly key: string; readonly result: A } | undefined
  return (key) => {
    if (last?.key !== key) last = { key, result: make(key) }
    return last.result
  }
}
