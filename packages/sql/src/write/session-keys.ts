// TiDB computes a virtual column anew in each session. A key that was made under other settings is one that it cannot find.
import { Effect } from "effect"
import { Unsupported } from "#core/errors"
import type { Expr } from "#core/expr/expr"
import type { ColumnType } from "#core/types/column-type"
import type { TimeZone } from "#core/values/time-zone"
import type { ReadError } from "#tikv/errors"
import { refusal } from "./attempt-rows.js"
import type { RowError } from "./errors.js"
import { storedValues } from "./global-variables.js"
import type { WriteTarget } from "./target.js"

/** What a write always has. */
const FIXED = { default_week_format: "0", div_precision_increment: "4" } as const
export type SessionVariable = keyof typeof FIXED | "time_zone"

const NAME_OF_UTC = /^([+-]0?0:00|(Etc\/)?(UTC|UCT|GMT|Universal|Zulu))$/i

/** The variables on which the expression depends, if it becomes a value of `target`. */
export function variablesOf(expr: Expr, target?: ColumnType): Array<SessionVariable> {
  const isInstant = expr.type.name === "timestamp"
  const ofStoring: Array<SessionVariable> = target?.name === "timestamp" ? ["time_zone"] : []
  if (expr._tag !== "Call") return isInstant === (target?.name === "timestamp") ? [] : ["time_zone"]
  const { name, args } = expr
  if (name === "unix_timestamp" && args[0]?._tag === "Column" && args[0].type.name === "timestamp") return ofStoring
  const found = [...ofStoring, ...(name === "isnull" ? [] : args.flatMap((arg) => variablesOf(arg)))]
  if (name === "unix_timestamp" || name === "from_unixtime" || name === "tidb_parse_tso") found.push("time_zone")
  if (name === "week" && args.length === 1) found.push("default_week_format")
  if (name === "div" && expr.type.name === "decimal") found.push("div_precision_increment")
  return found
}

const defaultZone = ({ schema }: WriteTarget, global = "SYSTEM"): Effect.Effect<string, ReadError | RowError> =>
  global.toUpperCase() === "SYSTEM"
    ? Effect.map(storedValues(schema, "tidb", ["system_tz"]), (values) => values.get("system_tz") ?? "UTC")
    : Effect.succeed(global)

/**
 * Fails if the table's keys depend on variables that the cluster's sessions start with other values of. A zone other
 * than the default was chosen by someone, who may know those sessions better.
 */
export const requireSameSession = (
  target: WriteTarget,
  variables: ReadonlyArray<SessionVariable>,
  zone: TimeZone,
): Effect.Effect<void, ReadError | RowError> =>
  Effect.gen(function* () {
    if (variables.length === 0) return
    const globals = yield* storedValues(target.schema, "global_variables", variables)
    for (const [name, ours] of Object.entries(FIXED)) {
      const theirs = globals.get(name) ?? ours
      if (theirs !== ours) return yield* refusal(`a key of ${target.name} that depends on ${name} = ${theirs}`)
    }
    if (!variables.includes("time_zone") || zone.name !== "UTC") return
    const theirs = yield* defaultZone(target, globals.get("time_zone"))
    if (NAME_OF_UTC.test(theirs)) return
    return yield* new Unsupported({
      construct: `writing ${target.name} in UTC: one of its keys depends on the time zone, and the cluster's is ${theirs}`,
      advice: "Set the time zone to that of the sessions that change the table. If that is UTC, write it as +00:00",
    })
  })
