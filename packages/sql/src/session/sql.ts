/**
 * SQL as tagged templates. Each `${value}` is a parameter and never becomes syntax. An array is a list, as in
 * `IN (${ids})`; an array of arrays is a list of rows, as in `VALUES ${rows}`; `Sql.name` is a name.
 */
import { Chunk, Effect, Option, type Scope, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { Cell } from "#core/values/value"
import { invalid } from "../bind/context.js"
import type { ClusterServices } from "../cluster.js"
import { rowObjects } from "../read/row-objects.js"
import { splitScript } from "../syntax/split.js"
import { attempt } from "./attempt.js"
import type { SqlError } from "./errors.js"
import type { Result } from "./result.js"
import { Session } from "./session.js"
import { type Filled, fill, Identifier } from "./template.js"

/** A result row, by the names of its columns. */
export type Row = Record<string, Cell>

const session: Effect.Effect<Session, SqlError, ClusterServices | Scope.Scope> = Effect.flatMap(
  Effect.serviceOption(Session),
  Option.match({ onSome: Effect.succeed, onNone: () => Session.make() }),
)

const start = (statement: () => Filled): Effect.Effect<Result, SqlError, ClusterServices | Scope.Scope> =>
  Effect.flatMap(attempt(statement), ({ text, parameters }) =>
    Effect.flatMap(session, (open) => open.run(text, parameters)),
  )

/** An object would keep only one of two columns with one name. */
function objectsOf({ columns, chunks }: Result): Stream.Stream<Row, SqlError> {
  const repeated = columns.find(({ name }, index) => columns.findIndex((other) => other.name === name) < index)
  if (repeated !== undefined)
    return Stream.fail(invalid(`Two result columns are named '${repeated.name}': give one an alias`))
  return rowObjects(chunks, (chunk) => attempt(() => chunk.toObjects()))
}

const collect = (statement: () => Filled): Effect.Effect<Array<Row>, SqlError, ClusterServices> =>
  start(statement).pipe(
    Effect.flatMap((result) => Stream.runCollect(objectsOf(result))),
    Effect.map(Chunk.toArray),
    Effect.scoped,
  )

/** Runs a statement and gives all of its rows as objects. */
export const query = (
  pieces: TemplateStringsArray,
  ...values: ReadonlyArray<unknown>
): Effect.Effect<Array<Row>, SqlError, ClusterServices> => collect(() => fill(pieces, values))

/** Streams a query's rows as objects. */
export const rows = (
  pieces: TemplateStringsArray,
  ...values: ReadonlyArray<unknown>
): Stream.Stream<Row, SqlError, ClusterServices> =>
  Stream.unwrapScoped(
    Effect.map(
      start(() => fill(pieces, values)),
      objectsOf,
    ),
  )

/** Streams a query's rows in columnar chunks, which a transaction's sink takes as they are. */
export const chunks = (
  pieces: TemplateStringsArray,
  ...values: ReadonlyArray<unknown>
): Stream.Stream<RowChunk, SqlError, ClusterServices> =>
  Stream.unwrapScoped(
    Effect.map(
      start(() => fill(pieces, values)),
      (result) => result.chunks,
    ),
  )

/** Runs a statement for its effect. */
export const execute = (
  pieces: TemplateStringsArray,
  ...values: ReadonlyArray<unknown>
): Effect.Effect<{ readonly affectedRows: number }, SqlError, ClusterServices> =>
  start(() => fill(pieces, values)).pipe(
    Effect.flatMap((result) => Effect.as(Stream.runDrain(result.chunks), { affectedRows: result.affectedRows ?? 0 })),
    Effect.scoped,
  )

/** A name as a value of a template: `Sql.name("shop", "orders")` is the table shop.orders. */
export const name = (first: string, ...rest: ReadonlyArray<string>): Identifier => new Identifier([first, ...rest])

/** Runs SQL text, with a parameter for each `?`. Never build the text from what users typed. */
export const unsafe = (
  text: string,
  parameters: ReadonlyArray<unknown> = [],
): Effect.Effect<Array<Row>, SqlError, ClusterServices> => collect(() => ({ text, parameters }))

/** Runs the statements of a script in one session, up to the first that fails. Each commits by itself. */
export const script = (text: string): Effect.Effect<void, SqlError, ClusterServices> =>
  Effect.gen(function* () {
    const open = yield* session
    for (const { sql } of splitScript(text)) {
      yield* Effect.scoped(Effect.flatMap(open.run(sql), (result) => Stream.runDrain(result.chunks)))
    }
  }).pipe(Effect.scoped)
