import { Chunk, Effect, type Scope, Stream } from "effect"
import type { Field, RowChunk } from "#core/chunk/row-chunk"
import type { Literal } from "#core/expr/expr"
import { literal } from "#core/expr/literals"
import { makeType } from "#core/types/types"
import { Binder, type BoundQuery, type Surroundings, topLevel } from "../bind/context.js"
import { bindQuery } from "../bind/query.js"
import { type ExecuteOptions, execute, explain } from "../engine/execute.js"
import { ReadStats } from "../read/stats.js"
import type { Expression, Query } from "../syntax/ast.js"
import { select } from "../syntax/queries.js"
import { attempt } from "./attempt.js"
import type { SqlError } from "./errors.js"
import { factsOf } from "./facts.js"
import { Lookup } from "./lookup.js"
import { type Result, rowsResult, statsOf } from "./result.js"
import type { Invocation } from "./state.js"

/** Looks up the tables of `syntax`, binds it with `bind`, and checks that the user may read what it names. */
export const prepare = <A>(
  invocation: Invocation,
  syntax: object,
  bind: (surroundings: Surroundings) => A,
  lookup: Lookup = new Lookup(invocation),
): Effect.Effect<A, SqlError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* lookup.resolve(syntax)
    const binder = new Binder(factsOf(invocation), lookup.sources)
    const bound = yield* attempt(() => bind(topLevel(binder, invocation.parameters, invocation.state.database)))
    for (const { privileges, columns, ...access } of binder.accesses) {
      yield* privileges.require({ ...access, privilege: "SELECT", columns: [...columns] })
    }
    return bound
  })

export const prepareQuery = (
  invocation: Invocation,
  query: Query,
  lookup?: Lookup,
): Effect.Effect<BoundQuery, SqlError, Scope.Scope> =>
  prepare(invocation, query, (surroundings) => bindQuery(query, surroundings, true), lookup)

const executeOptions = ({ state, environment }: Invocation, stats: ReadStats): ExecuteOptions => ({
  environment,
  settings: state.settings,
  maxRecursionDepth: state.maxRecursionDepth,
  stats,
})

export const fieldsOf = ({ columns }: BoundQuery): Array<Field> => columns.map(({ name, type }) => ({ name, type }))

export function chunksOf(
  invocation: Invocation,
  bound: BoundQuery,
  stats: ReadStats,
): Stream.Stream<RowChunk, SqlError> {
  const fields = fieldsOf(bound)
  return Stream.map(execute(bound.relation, executeOptions(invocation, stats)), (chunk) => chunk.withFields(fields))
}

export const runQuery = (
  invocation: Invocation,
  query: Query,
  lookup?: Lookup,
): Effect.Effect<Result, SqlError, Scope.Scope> =>
  Effect.map(prepareQuery(invocation, query, lookup), (bound) => {
    const stats = new ReadStats()
    return { columns: fieldsOf(bound), chunks: chunksOf(invocation, bound, stats), stats: statsOf(stats) }
  })

export const explainQuery = (
  invocation: Invocation,
  bound: BoundQuery,
  analyze: boolean,
): Effect.Effect<Result, SqlError> =>
  Effect.gen(function* () {
    const stats = new ReadStats()
    const lines = yield* explain(bound.relation, { ...executeOptions(invocation, stats), analyze })
    const rows = lines.map((line) => [line])
    return { ...rowsResult([{ name: "plan", type: makeType("text") }], rows), stats: statsOf(stats) }
  })

/** The value of an expression, which may hold subqueries. */
export const evaluate = (
  invocation: Invocation,
  expression: Expression,
  lookup?: Lookup,
): Effect.Effect<Literal, SqlError> =>
  Effect.gen(function* () {
    const result = yield* runQuery(
      invocation,
      select({ fields: [{ kind: "field", expression, text: "value" }] }),
      lookup,
    )
    const chunks = Chunk.toArray(yield* Stream.runCollect(result.chunks))
    return literal(chunks.find((chunk) => chunk.length > 0)!.value(0, 0), result.columns[0]!.type)
  }).pipe(Effect.scoped)
