import { Clock, Context, Effect, Layer, Random, Scope } from "effect"
import type { InvalidQuery } from "#core/errors"
import { DEFAULT_GROUP_CONCAT_LENGTH } from "#core/expr/environment"
import { TimeZone } from "#core/values/time-zone"
import { invalid } from "../bind/context.js"
import type { ClusterServices } from "../cluster.js"
import { DEFAULT_RECURSION_DEPTH } from "../engine/options.js"
import { SharedSnapshot } from "../read/snapshot.js"
import { Settings } from "../settings/settings.js"
import { parseStatement } from "../syntax/parser.js"
import type { Statement } from "../syntax/statement.js"
import { attempt } from "./attempt.js"
import { type Completion, complete } from "./completion.js"
import { createLink, createTemporaryView, define, dropLocal } from "./definitions.js"
import type { SqlError } from "./errors.js"
import { explainQuery, prepareQuery, runQuery } from "./queries.js"
import { noRows, type Result } from "./result.js"
import { set } from "./set.js"
import { openDatabase, show } from "./show.js"
import type { Invocation, SessionState } from "./state.js"
import { explainWrite, runWrite } from "./writes.js"

/** How a session starts. */
export interface SessionOptions {
  /** The database in use at the start; by default the `database` setting. */
  readonly database?: string | undefined
  /** By default the `timeZone` setting, or UTC. */
  readonly timeZone?: string | undefined
  /** Lets SQL read local files; by default the `fileAccess` setting. */
  readonly files?: boolean | undefined
  /** Reads everything at this TiKV timestamp, as `SET tidb_snapshot` does. */
  readonly snapshot?: bigint | undefined
}

/** Runs statements, and remembers what USE, SET and CREATE TEMPORARY VIEW have done. */
export interface Session {
  /** Runs one statement, with a parameter for each `?`. The scope holds its snapshot while its rows are read. */
  run(sql: string, parameters?: ReadonlyArray<unknown>): Effect.Effect<Result, SqlError, Scope.Scope>
  /** The names that could follow `line`, which is a statement up to the cursor. */
  complete(line: string): Effect.Effect<Completion>
  /** The database in use. */
  readonly database: Effect.Effect<string | undefined>
  /** The zone in use. */
  readonly timeZone: Effect.Effect<TimeZone>
}

const invoke = (state: SessionState, parameters: ReadonlyArray<unknown>): Effect.Effect<Invocation> =>
  Effect.zipWith(Clock.currentTimeMillis, Random.randomWith(Effect.succeed), (now, random) => ({
    state,
    parameters,
    environment: {
      timeZone: state.timeZone,
      groupConcatMaxLength: state.groupConcatMaxLength,
      now,
      random: () => Effect.runSync(random.next),
    },
  }))

const make = (options: SessionOptions = {}): Effect.Effect<Session, InvalidQuery, ClusterServices | Scope.Scope> =>
  Effect.gen(function* () {
    const settings = yield* Settings
    const sessionScope = yield* Effect.scope
    const zone = options.timeZone ?? settings.timeZone
    const initial: SessionState = {
      // A scope or a shared snapshot belongs to the caller of each statement, not to the session.
      services: Context.omit(Scope.Scope, SharedSnapshot)(yield* Effect.context<ClusterServices>()),
      settings: { ...settings, fileAccess: options.files ?? settings.fileAccess },
      database: options.database ?? settings.database,
      timeZone: yield* Effect.try({
        try: () => TimeZone.parse(zone ?? "UTC"),
        catch: (error) => error as InvalidQuery,
      }),
      onlyFullGroupBy: true,
      groupConcatMaxLength: DEFAULT_GROUP_CONCAT_LENGTH,
      maxRecursionDepth: DEFAULT_RECURSION_DEPTH,
      snapshot: options.snapshot,
      userVariables: new Map(),
      localNames: new Map(),
    }
    let current = initial
    const changing = yield* Effect.makeSemaphore(1)

    const dispatch = (
      statement: Statement,
      parameters: ReadonlyArray<unknown>,
    ): Effect.Effect<Result, SqlError, Scope.Scope> => {
      const run = <A, R>(body: (invocation: Invocation) => Effect.Effect<A, SqlError, R>) =>
        Effect.flatMap(
          Effect.suspend(() => invoke(current, parameters)),
          body,
        )
      const change = <R>(body: (invocation: Invocation) => Effect.Effect<SessionState, SqlError, R>) =>
        Effect.map(run(body), (state) => {
          current = state
          return noRows
        }).pipe(changing.withPermits(1))
      switch (statement.kind) {
        case "select":
        case "compound":
          return run((invocation) => runQuery(invocation, statement))
        case "insert":
        case "update":
        case "delete":
          return run((invocation) => runWrite(invocation, statement))
        case "explain":
          return run((invocation) => {
            const { statement: explained, analyze } = statement
            if (explained.kind !== "select" && explained.kind !== "compound")
              return explainWrite(invocation, explained, analyze)
            return Effect.flatMap(prepareQuery(invocation, explained), (bound) =>
              explainQuery(invocation, bound, analyze),
            )
          })
        case "show":
          return run((invocation) => show(invocation, statement))
        case "use":
          return change((invocation) =>
            Effect.map(openDatabase(invocation, statement.database), ({ schema, database }) => ({
              ...invocation.state,
              database: schema.nameOf(database),
            })),
          )
        case "set":
          return change((invocation) => set(invocation, initial, statement.assignments))
        case "create temporary view":
          return change((invocation) => createTemporaryView(invocation, statement))
        case "create link":
          return change((invocation) => Scope.extend(createLink(invocation, statement), sessionScope))
        case "drop temporary view":
          return change(({ state }) => dropLocal(state, statement.names, statement.ifExists))
        case "definition":
          return change((invocation) => define(invocation, statement))
      }
    }

    return {
      run: (sql, parameters = []) =>
        Effect.flatMap(
          attempt(() => parseStatement(sql)),
          (parsed) =>
            parsed.parameters === parameters.length
              ? dispatch(parsed.statement, parameters)
              : invalid(
                  `The statement has ${parsed.parameters} placeholders, but ${parameters.length} values were given`,
                ),
        ),
      complete: (line) =>
        Effect.flatMap(
          Effect.suspend(() => invoke(current, [])),
          (invocation) => complete(invocation, line),
        ),
      database: Effect.sync(() => current.database),
      timeZone: Effect.sync(() => current.timeZone),
    }
  })

/** An SQL session. `Sql` uses the one in the context if there is one, and otherwise a new one for each call. */
export const Session: Context.Tag<Session, Session> & {
  readonly make: typeof make
  readonly layer: (options?: SessionOptions) => Layer.Layer<Session, InvalidQuery, ClusterServices>
} = Object.assign(Context.GenericTag<Session>("tistream/Session"), {
  make,
  layer: (options?: SessionOptions) => Layer.scoped(Session, make(options)),
})
