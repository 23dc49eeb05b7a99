import { createRequire } from "node:module"
import { Unsupported } from "#core/errors"
import { castAs } from "#core/expr/call"
import { evaluateConstant } from "#core/expr/compile"
import type { Expr, Literal } from "#core/expr/expr"
import { integerLiteral, literal, nullLiteral, textLiteral } from "#core/expr/literals"
import type { DateTime } from "#core/values/date-time"
import { timestampAt } from "#tikv/timestamp"
import { invalid, type SessionFacts } from "../bind/context.js"
import { bindExpression, type Clause } from "../bind/expressions.js"
import { printName } from "../bind/scope.js"
import type { Expression } from "../syntax/ast.js"
import type { Invocation, SessionState } from "./state.js"

const packageVersion = (): string => createRequire(import.meta.url)("tistream/package.json").version

const SQL_MODES = [
  "STRICT_TRANS_TABLES",
  "NO_ZERO_IN_DATE",
  "NO_ZERO_DATE",
  "ERROR_FOR_DIVISION_BY_ZERO",
  "NO_AUTO_CREATE_USER",
  "NO_ENGINE_SUBSTITUTION",
]

/** The system variables that exist here, with the values that govern every statement. */
export function systemVariables(state: SessionState): ReadonlyMap<string, string | bigint> {
  return new Map<string, string | bigint>([
    ["autocommit", 1n],
    ["character_set_client", "utf8mb4"],
    ["character_set_connection", "utf8mb4"],
    ["character_set_results", "utf8mb4"],
    ["collation_connection", "utf8mb4_bin"],
    ["cte_max_recursion_depth", BigInt(state.maxRecursionDepth)],
    ["default_week_format", 0n],
    ["div_precision_increment", 4n],
    ["group_concat_max_len", BigInt(state.groupConcatMaxLength)],
    ["lc_time_names", "en_US"],
    ["sql_mode", [...(state.onlyFullGroupBy ? ["ONLY_FULL_GROUP_BY"] : []), ...SQL_MODES].join(",")],
    ["tidb_isolation_read_engines", state.settings.readEngines.join(",")],
    ["tidb_snapshot", String(state.snapshot ?? "")],
    ["time_zone", state.timeZone.name],
  ])
}

export function factsOf({ state, environment }: Invocation): SessionFacts {
  return {
    environment,
    onlyFullGroupBy: state.onlyFullGroupBy,
    variable(name, system) {
      if (!system) return state.userVariables.get(name) ?? nullLiteral
      const value = systemVariables(state).get(name.replace(/^(session|local)\./, ""))
      if (value === undefined) throw new Unsupported({ construct: `the variable @@${name}` })
      return typeof value === "string" ? textLiteral(value) : integerLiteral(value)
    },
    information(name) {
      if (name === "ti_version") return textLiteral(`tistream ${packageVersion()}`)
      if (name !== "database" && name !== "schema") return undefined
      return state.database === undefined ? nullLiteral : textLiteral(state.database)
    },
  }
}

/** A clause that has no table to take columns from. */
export function constantClause(name: string, invocation: Invocation): Clause {
  return {
    name,
    facts: factsOf(invocation),
    environment: invocation.environment,
    parameters: invocation.parameters,
    column: (column) => {
      throw invalid(`Unknown column '${printName(column)}' in ${name}`)
    },
  }
}

export function constantOf(expression: Expression, clause: Clause): Literal {
  const expr = bindExpression(expression, clause)
  return expr._tag === "Literal" ? expr : literal(evaluateConstant(expr, clause.environment!), expr.type)
}

/** The TiKV timestamp that a value means: itself if it has the size of one, else a time in the session's zone. */
export function timestampOf(given: Literal, { environment }: Invocation): bigint {
  if (/^\d{17,19}$/.test(String(given.value))) return BigInt(String(given.value))
  const asTime: Expr = castAs(given, { to: "datetime", scale: 3 }, environment)
  const time = evaluateConstant(asTime, environment) as DateTime | null
  if (time === null || !time.isValid || time.year < 1971) throw invalid(`'${given.value}' is not a time to read at`)
  const { epochSeconds, microsecond } = environment.timeZone.toUtc(time)
  return timestampAt(epochSeconds * 1000 + Math.floor(microsecond / 1000))
}
