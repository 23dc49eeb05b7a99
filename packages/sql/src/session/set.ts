import { Context, Effect } from "effect"
import { Unsupported } from "#core/errors"
import type { Literal } from "#core/expr/expr"
import { valueToText } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import { invalid } from "../bind/context.js"
import { flag } from "../settings/kinds.js"
import { Settings } from "../settings/settings.js"
import { fromKeys, settingNamed } from "../settings/sources.js"
import { settingTable } from "../settings/table.js"
import type { SettingName } from "../settings/values.js"
import type { VariableAssignment } from "../syntax/statement.js"
import { attempt } from "./attempt.js"
import type { SqlError } from "./errors.js"
import { systemVariables, timestampOf } from "./facts.js"
import { evaluate } from "./queries.js"
import type { Invocation, SessionState } from "./state.js"

/** Whether a setting is read by each statement. The others belong to the connection, or guard the session. */
export function isPerStatement(name: SettingName): boolean {
  if (name === "scanConcurrency" || name === "allowSparkSqlWrites") return false
  return name === "showRowId" || name === "memoryLimit" || /^(Reading|Writing)$/.test(settingTable[name].group)
}

const textOf = ({ value, type }: Literal): string => valueToText(value, type) ?? ""

/** In SQL, TRUE is the number 1, and a switch is also set with ON and OFF. */
const SWITCH_WORDS: ReadonlyMap<string, string> = new Map([
  ["1", "true"],
  ["on", "true"],
  ["0", "false"],
  ["off", "false"],
])

function settingText(name: SettingName, value: Literal): string {
  const text = textOf(value)
  // TiDB's list has a third engine for the tables in its memory, which are never read here.
  if (name === "readEngines") return text.replace(/\btidb\b/gi, "")
  return settingTable[name].kind === flag ? (SWITCH_WORDS.get(text.toLowerCase()) ?? text) : text
}

/** As in TiDB, a number below the variable's range is raised to `least`. */
function countOf(name: string, { value }: Literal, least: number): number {
  if (typeof value !== "bigint") throw invalid(`@@${name} must be a whole number`)
  return Math.min(Math.max(Number(value), least), Number.MAX_SAFE_INTEGER)
}

function withSqlMode(state: SessionState, given: string): SessionState {
  const modes = (text: string) => new Set(text.toUpperCase().match(/\w+/g))
  const wanted = modes(given)
  const fixed = modes(String(systemVariables(state).get("sql_mode")))
  const added = [...wanted].find((mode) => !fixed.has(mode) && !/^(ONLY_FULL_GROUP_BY|STRICT_ALL_TABLES)$/.test(mode))
  const advice = "Only ONLY_FULL_GROUP_BY can be turned on and off"
  if (added !== undefined) throw new Unsupported({ construct: `the SQL mode ${added}`, advice })
  const missing = [...fixed].find((mode) => !wanted.has(mode) && !/^(ONLY_FULL|NO_AUTO|NO_ENGINE)/.test(mode))
  if (missing !== undefined) throw new Unsupported({ construct: `an SQL mode without ${missing}`, advice })
  return { ...state, onlyFullGroupBy: wanted.has("ONLY_FULL_GROUP_BY") }
}

/** `value` is undefined for DEFAULT. */
function withSystemVariable(
  invocation: Invocation,
  initial: SessionState,
  name: string,
  value?: Literal,
): SessionState {
  const { state } = invocation
  const text = value && textOf(value)
  if (name === "time_zone") return { ...state, timeZone: text === undefined ? initial.timeZone : TimeZone.parse(text) }
  if (name === "sql_mode") return text === undefined ? { ...state, onlyFullGroupBy: true } : withSqlMode(state, text)
  if (name === "tidb_snapshot") return { ...state, snapshot: text ? timestampOf(value!, invocation) : undefined }
  if (name === "group_concat_max_len") {
    return { ...state, groupConcatMaxLength: value ? countOf(name, value, 4) : initial.groupConcatMaxLength }
  }
  if (name === "cte_max_recursion_depth") {
    return { ...state, maxRecursionDepth: value ? countOf(name, value, 0) : initial.maxRecursionDepth }
  }
  const current = systemVariables(state).get(name)
  if (current === undefined) throw new Unsupported({ construct: `the variable @@${name}` })
  const asked = text?.toLowerCase().replace(/^on$/, "1") ?? String(current)
  if (asked === String(current).toLowerCase()) return state
  throw new Unsupported({ construct: `@@${name} = ${text}`, advice: `It is always ${current} here` })
}

const assign = (
  invocation: Invocation,
  initial: SessionState,
  { name: written, system, value }: VariableAssignment,
): Effect.Effect<SessionState, SqlError> =>
  Effect.gen(function* () {
    const { state } = invocation
    const name = written.toLowerCase()
    if (!system) {
      const userVariables = new Map(state.userVariables).set(name, yield* evaluate(invocation, value))
      return { ...state, userVariables }
    }
    const bare = name.replace(/^(session|local)\./, "")
    const setting = settingNamed(bare.replace(/^tidb_(?=isolation_read_engines$)/, ""))
    // Decided before the value is looked at, since it may be a password.
    if (setting !== undefined && setting !== "timeZone" && !isPerStatement(setting)) {
      return yield* new Unsupported({ construct: `SET ${written}`, advice: "Give it when you connect" })
    }
    const given = value.kind === "default" ? undefined : yield* evaluate(invocation, value)
    if (setting === undefined || setting === "timeZone") {
      const variable = setting === undefined ? bare : "time_zone"
      return yield* attempt(() => withSystemVariable(invocation, initial, variable, given))
    }
    const overrides =
      given === undefined || given.value === null
        ? { [setting]: Context.get(state.services, Settings)[setting] }
        : yield* fromKeys([[setting, settingText(setting, given)]])
    return { ...state, settings: { ...state.settings, ...overrides } }
  })

/** Makes all of the assignments or none. */
export const set = (
  invocation: Invocation,
  initial: SessionState,
  assignments: ReadonlyArray<VariableAssignment>,
): Effect.Effect<SessionState, SqlError> =>
  Effect.reduce(assignments, invocation.state, (state, assignment) =>
    assign({ ...invocation, state }, initial, assignment),
  )
