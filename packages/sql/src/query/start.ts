// From a query to its running read.
import { Effect, type Scope, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { Environment } from "#core/expr/environment"
import type { Snapshot } from "#tikv/read/snapshot"
import { Catalog } from "../catalog/catalog.js"
import type { SchemaView } from "../catalog/schema-view.js"
import type { EngineError } from "../engine/errors.js"
import { type ExecuteOptions, execute } from "../engine/execute.js"
import { prepareRead, type ReadError, type ReadPlan, runRead } from "../read/read.js"
import { runGet } from "../read/run/run.js"
import { openSnapshot, type SnapshotError } from "../read/snapshot.js"
import type { ReadStats } from "../read/stats.js"
import { type BoundQuery, bindQuery, type OpenError, timestampOf } from "./binding.js"
import type { Description } from "./description.js"
import type { ReadServices } from "./table.js"

/** What running a query can end in. */
export type QueryError = OpenError | SnapshotError | ReadError | EngineError

/** For one run of a query. */
export interface RunOptions {
  /** Counts what the run reads. */
  readonly stats?: ReadStats | undefined
}

export interface Started {
  readonly bound: BoundQuery
  /** Set if it gets rows by key. They are then there already. */
  readonly getPlan?: ReadPlan | undefined
  readonly chunks: ReadonlyArray<RowChunk> | Stream.Stream<RowChunk, QueryError>
}

export const sessionClock: Effect.Effect<Pick<Environment, "now" | "random">> = Effect.clockWith((clock) =>
  Effect.randomWith((random) =>
    Effect.succeed({ now: clock.unsafeCurrentTimeMillis(), random: () => Effect.runSync(random.next) }),
  ),
)

export const snapshotFor = ({
  settings,
  asOf,
}: Description): Effect.Effect<Snapshot, QueryError, ReadServices | Scope.Scope> =>
  Effect.flatMap(timestampOf(asOf), (ts) => openSnapshot(settings, ts))

export const engineOptions = ({ environment, source }: BoundQuery, stats: ReadStats | undefined): ExecuteOptions => ({
  environment,
  settings: source.settings,
  stats,
})

/** A query names no file. */
export const withoutFileErrors = <E extends { readonly _tag: string }>(
  error: E,
): Effect.Effect<never, Exclude<E, { _tag: "InvalidFile" }>> =>
  error._tag === "InvalidFile" ? Effect.die(error) : Effect.fail(error as Exclude<E, { _tag: "InvalidFile" }>)

function startBound(bound: BoundQuery, stats: ReadStats | undefined): Effect.Effect<Started, QueryError> {
  const { source, request, relation } = bound
  if (request === undefined) {
    const chunks = Stream.catchAll(execute(relation, engineOptions(bound, stats)), withoutFileErrors)
    return Effect.succeed({ bound, chunks })
  }
  return Effect.flatMap(prepareRead(source, request), (plan): Effect.Effect<Started, QueryError> => {
    const few = runGet(source, plan, stats)
    return few === undefined
      ? Effect.succeed({ bound, chunks: runRead(source, plan, stats) })
      : Effect.map(few, (chunks) => ({ bound, chunks, getPlan: plan }))
  })
}

/** Takes the snapshot and plans. A key lookup goes out together with the check of the schema version. */
export const start = Effect.fnUntraced(function* (description: Description, { stats }: RunOptions) {
  const snapshot = yield* snapshotFor(description)
  const clock = yield* sessionClock
  const begin = (schema: SchemaView) =>
    Effect.flatMap(bindQuery(schema, description, clock), (bound) => startBound(bound, stats))
  return yield* (yield* Catalog).optimistically(snapshot, begin)
})

export const isStream = (chunks: Started["chunks"]): chunks is Stream.Stream<RowChunk, QueryError> =>
  !Array.isArray(chunks)

export const fieldsOf = ({ relation }: BoundQuery): RowChunk["fields"] =>
  relation.columns.map(({ column: { name, type } }) => ({ name, type }))

/** The chunks, under the query's own names for the columns. */
export function chunksOf({ bound, chunks }: Started): Stream.Stream<RowChunk, QueryError> {
  const fields = fieldsOf(bound)
  return Stream.map(isStream(chunks) ? chunks : Stream.fromIterable(chunks), (chunk) => chunk.withFields(fields))
}
