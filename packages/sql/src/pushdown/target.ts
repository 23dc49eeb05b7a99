import type { TimeZone } from "#core/values/time-zone"

/** The store that an expression would be sent to. */
export interface PushdownTarget {
  readonly engine: "tikv" | "tiflash"
  readonly newCollations: boolean
  /** Whether the stores may be of a release before 8.5. */
  readonly before85: boolean
  /** Whether the statement writes, so that what a query only warns of is an error. */
  readonly strict: boolean
  /** The session's zone. */
  readonly timeZone: TimeZone
  /** The setting `plan.unsupported_pushdown_exprs`. */
  readonly blocked: ReadonlyArray<string>
}

export const engineName = (target: PushdownTarget): string => (target.engine === "tikv" ? "TiKV" : "TiFlash")

/** TiSpark's setting names Spark's classes, so those names work too. */
const SPARK_NAMES: Readonly<Record<string, ReadonlyArray<string>>> = {
  plus: ["add"],
  minus: ["subtract"],
  mul: ["multiply"],
  div: ["divide"],
  intdiv: ["integraldivide"],
  mod: ["remainder"],
  neg: ["unaryminus"],
  eq: ["equalto"],
  nulleq: ["equalnullsafe"],
  lt: ["lessthan"],
  le: ["lessthanorequal"],
  gt: ["greaterthan"],
  ge: ["greaterthanorequal"],
  in: ["inset"],
  isnull: ["isnotnull"],
  like: ["startswith", "endswith", "contains"],
  case: ["casewhen"],
  avg: ["average"],
}

/** Why the settings keep a function out of the stores, if they do. `spellings` are its operator and aliases. */
export function whyBlocked(name: string, spellings: ReadonlyArray<string>, target: PushdownTarget): string | undefined {
  if (target.blocked.length === 0) return undefined
  const names = [name, ...spellings, ...(SPARK_NAMES[name] ?? [])].map((each) => each.trim().toLowerCase())
  const listed = target.blocked.find((entry) => names.includes(entry.trim().toLowerCase()))
  return listed === undefined ? undefined : `plan.unsupported_pushdown_exprs lists ${listed.trim()}`
}
