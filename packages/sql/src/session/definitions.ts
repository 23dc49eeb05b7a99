import { Context, Effect, Option, type Scope } from "effect"
import { Unsupported } from "#core/errors"
import { Pd } from "#tikv/pd/pd"
import { invalid } from "../bind/context.js"
import { renamed } from "../bind/tables.js"
import { Ddl, type DdlService, ddlThroughTidb } from "../ddl/ddl.js"
import { makeStoredDdl } from "../ddl/stored-ddl.js"
import type { TableName } from "../syntax/ast.js"
import { tokenize } from "../syntax/lexer.js"
import { CATALOG } from "../syntax/primaries.js"
import { select } from "../syntax/queries.js"
import type { CreateLink, CreateTemporaryView, Definition } from "../syntax/statement.js"
import { Tidb } from "../tidb/tidb.js"
import { attempt } from "./attempt.js"
import type { SqlError } from "./errors.js"
import { openLink } from "./links.js"
import { Lookup, localName, locate } from "./lookup.js"
import { prepareQuery } from "./queries.js"
import type { Invocation, Link, Services, SessionState, TemporaryView } from "./state.js"

const withLocal = (state: SessionState, local: TemporaryView | Link): SessionState => ({
  ...state,
  localNames: new Map(state.localNames).set(local.name.toLowerCase(), local),
})

const alreadyExists = (name: string) => invalid(`'${name}' already exists in this session`)

export const createTemporaryView = (
  invocation: Invocation,
  { name, replace, columns, query }: CreateTemporaryView,
): Effect.Effect<SessionState, SqlError> =>
  Effect.gen(function* () {
    const { state, parameters } = invocation
    if (!replace && localName(state, { name }) !== undefined) return yield* alreadyExists(name)
    const bound = yield* prepareQuery(invocation, query)
    yield* attempt(() => renamed(bound, columns, `the view '${name}'`))
    const created = withLocal(state, {
      kind: "temporary view",
      name,
      query,
      parameters,
      columns,
      database: state.database,
    })
    // Now that its name hides another, the view may turn out to read itself.
    const readBack = select({ fields: [{ kind: "star" }], from: { kind: "table", table: { name }, hints: [] } })
    yield* new Lookup({ ...invocation, state: created }).resolve(readBack)
    return created
  }).pipe(Effect.scoped)

/** The scope is the session's. */
export const createLink = (
  invocation: Invocation,
  statement: CreateLink,
): Effect.Effect<SessionState, SqlError, Scope.Scope> =>
  Effect.gen(function* () {
    const { state } = invocation
    const { name, ifExists } = statement
    if (ifExists !== "replace" && localName(state, { name }) !== undefined) {
      return ifExists === "keep" ? state : yield* alreadyExists(name)
    }
    const created = withLocal(state, yield* openLink(state, statement))
    yield* Effect.scoped(new Lookup(invocation).table(locate(created, { name })))
    return created
  })

export const dropLocal = (
  state: SessionState,
  names: ReadonlyArray<TableName>,
  ifExists: boolean,
): Effect.Effect<SessionState, SqlError> =>
  Effect.gen(function* () {
    const localNames = new Map(state.localNames)
    for (const name of names) {
      if (localName(state, name) !== undefined) localNames.delete(name.name.toLowerCase())
      else if (!ifExists) return yield* invalid(`'${name.name}' is not a temporary view`)
    }
    return { ...state, localNames }
  })

function withoutCatalog(text: string): string {
  const tokens = tokenize(text)
  let kept = ""
  let from = 0
  for (const [index, { kind, value, start }] of tokens.entries()) {
    const [dot, , secondDot] = tokens.slice(index + 1, index + 4)
    const namesDatabase = /^(DATABASE|SCHEMA)$/.test(tokens[1]!.key)
    if (
      kind !== "name" ||
      value.toLowerCase() !== CATALOG ||
      dot?.key !== "." ||
      (secondDot?.key !== "." && !namesDatabase)
    )
      continue
    kept += text.slice(from, start)
    from = dot.end
  }
  return kept + text.slice(from)
}

/** DDL that mentions a name of the session could be meant for that, yet would hit the stored table that it hides. */
function hiddenName(state: SessionState, text: string): string | undefined {
  const tokens = tokenize(text)
  return tokens.find(({ kind, value }, index) => {
    const namesTable = /^(TABLE|TRUNCATE|VIEW|EXISTS|ON|LIKE|TO)$/.test(tokens[index - 1]?.key ?? "")
    return (
      namesTable &&
      (kind === "word" || kind === "name") &&
      tokens[index + 1]?.key !== "." &&
      localName(state, { name: value })
    )
  })?.value
}

/** A playground is an embedded cluster in another process, and its PD says so by its name. */
const ddlOf = (services: Services): Effect.Effect<DdlService, SqlError> =>
  Effect.gen(function* () {
    const provided = Context.getOption(services, Ddl)
    if (Option.isSome(provided)) return provided.value
    if (Context.get(services, Tidb).configured) return ddlThroughTidb(services)
    const { members } = yield* Context.get(services, Pd).membership
    const isPlayground = members.length > 0 && members.every(({ name }) => name.startsWith("embedded-pd-"))
    return isPlayground ? yield* Effect.provide(makeStoredDdl, services) : ddlThroughTidb(services)
  })

export const define = (
  { state, environment }: Invocation,
  { text, drops = [] }: Definition,
): Effect.Effect<SessionState, SqlError> =>
  Effect.gen(function* () {
    const local = drops.filter((name) => localName(state, name) !== undefined)
    if (local.length > 0 && local.length === drops.length) return yield* dropLocal(state, drops, false)
    const hidden = local[0]?.name ?? hiddenName(state, text)
    if (hidden !== undefined) {
      const advice = "Name a stored table with its database"
      return yield* new Unsupported({ construct: `this DDL on '${hidden}', which is a name of the session`, advice })
    }
    if (state.settings.databasePrefix !== "") {
      return yield* new Unsupported({ construct: "DDL while db_prefix is set", advice: "Run it without the prefix" })
    }
    const ddl = yield* ddlOf(state.services)
    yield* ddl.run({ text: withoutCatalog(text), database: state.database, environment })
    return state
  })
