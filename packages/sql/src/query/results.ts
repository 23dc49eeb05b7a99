// The ways to run a query.
import type { RecordBatch } from "apache-arrow"
import { Chunk, Effect, Option, Scope, Stream } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { CorruptData, type InvalidQuery, InvalidValue } from "#core/errors"
import { unwrapScoped } from "#core/streams"
import type { Snapshots } from "#tikv/read/snapshot"
import type { ExportOptions } from "../arrow/to-arrow.js"
import { Catalog } from "../catalog/catalog.js"
import { explain as explainRelation } from "../engine/execute.js"
import { catching } from "../read/attempt.js"
import { explainRead, renderExplain } from "../read/explain.js"
import { prepareRead, runRead } from "../read/read.js"
import { rowObjects } from "../read/row-objects.js"
import { openSnapshot, type SnapshotError, sharing } from "../read/snapshot.js"
import { ReadStats } from "../read/stats.js"
import { Settings } from "../settings/settings.js"
import { type BoundQuery, bindQuery, timestampOf } from "./binding.js"
import { limit } from "./clauses.js"
import { DescribedQuery, type Moment, type Query } from "./description.js"
import type { SchemaMismatch } from "./errors.js"
import { agg } from "./expression.js"
import { type GeneralWay, withKeyLookup } from "./key-lookup.js"
import { decodeRows, decoding } from "./row-schema.js"
import {
  chunksOf,
  engineOptions,
  fieldsOf,
  isStream,
  type QueryError,
  type RunOptions,
  sessionClock,
  snapshotFor,
  start,
  withoutFileErrors,
} from "./start.js"
import type { ReadServices } from "./table.js"

export function rowsOf<Row>(
  bound: BoundQuery,
  chunks: ReadonlyArray<RowChunk>,
): Effect.Effect<Array<Row>, SchemaMismatch | CorruptData> {
  const fields = fieldsOf(bound)
  const decode = (chunk: RowChunk) => decodeRows(chunk.withFields(fields), bound.decoders) as Array<Row>
  return decoding(() => (chunks.length === 1 ? decode(chunks[0]!) : chunks.flatMap(decode)))
}

const objectsOf = <Row>(bound: BoundQuery, chunks: Stream.Stream<RowChunk, QueryError>) =>
  rowObjects(chunks, (chunk) => rowsOf<Row>(bound, [chunk]))

/** The rows as columnar chunks. This is the fastest form, and what a write takes. A Schema does not decode them. */
export const chunks = <Row, Cells>(
  self: Query<Row, Cells>,
  options: RunOptions = {},
): Stream.Stream<RowChunk, QueryError, ReadServices> =>
  unwrapScoped(Effect.map(start(self.description, options), chunksOf))

/** The rows as objects, in constant memory unless the query groups or sorts. */
export const rows = <Row, Cells>(
  self: Query<Row, Cells>,
  options: RunOptions = {},
): Stream.Stream<Row, QueryError, ReadServices> =>
  unwrapScoped(
    Effect.map(start(self.description, options), (started) => objectsOf<Row>(started.bound, chunksOf(started))),
  )

/** All rows at once. */
export const toArray = <Row, Cells>(
  self: Query<Row, Cells>,
  options: RunOptions = {},
): Effect.Effect<Array<Row>, QueryError, ReadServices> => {
  const general: GeneralWay<Row> = (learn) =>
    Effect.scoped(
      Effect.flatMap(start(self.description, options), ({ bound, chunks, getPlan }) => {
        if (getPlan !== undefined) learn?.(bound, getPlan)
        if (!isStream(chunks)) return rowsOf<Row>(bound, chunks)
        return Effect.map(Stream.runCollect(objectsOf<Row>(bound, chunks)), Chunk.toArray)
      }),
    )
  return options.stats === undefined ? withKeyLookup(self.description, general) : general()
}

/** The first row, if there is one. With `where` on the primary key this is a point lookup. */
export const first = <Row, Cells>(
  self: Query<Row, Cells>,
  options?: RunOptions,
): Effect.Effect<Option.Option<Row>, QueryError, ReadServices> =>
  Effect.map(toArray(limit(1)(self), options), Option.fromIterable)

/** How many rows the query has. */
export function count<Row, Cells>(
  self: Query<Row, Cells>,
  options?: RunOptions,
): Effect.Effect<bigint, QueryError, ReadServices> {
  const counting = { _tag: "GroupBy", keys: [], aggregates: [["rows", agg.count().node]] } as const
  const description = { ...self.description, keyOrder: false, clauses: [...self.description.clauses, counting] }
  return Effect.map(toArray<{ rows: bigint }, unknown>(new DescribedQuery(description), options), ([row]) => row!.rows)
}

/** The rows as Arrow batches. With no rows it gives one empty batch, which carries the schema. */
export const arrow = <Row, Cells>(
  self: Query<Row, Cells>,
  options: RunOptions & ExportOptions = {},
): Stream.Stream<RecordBatch, QueryError | InvalidValue, ReadServices> =>
  unwrapScoped(
    Effect.gen(function* () {
      // Arrow takes long to load, and most programs never need it.
      const { toArrow } = yield* Effect.promise(() => import("../arrow/to-arrow.js"))
      const started = yield* start(self.description, options)
      const fields = fieldsOf(started.bound)
      return chunksOf(started).pipe(
        Stream.orElseIfEmpty(() => RowChunk.empty(fields)),
        Stream.mapEffect((chunk) => catching(CorruptData, InvalidValue)(() => toArrow(fields, chunk, options))),
      )
    }),
  )

/** The plan as text. With `analyze` the query is run, and the text has the figures of that run. */
export const explain = <Row, Cells>(
  self: Query<Row, Cells>,
  { analyze = false }: { readonly analyze?: boolean } = {},
): Effect.Effect<string, QueryError, ReadServices> =>
  Effect.gen(function* () {
    const schema = yield* (yield* Catalog).at(yield* snapshotFor(self.description))
    const bound = yield* bindQuery(schema, self.description, yield* sessionClock)
    if (bound.request === undefined) {
      return yield* Effect.catchAll(
        explainRelation(bound.relation, { ...engineOptions(bound, undefined), analyze }),
        withoutFileErrors,
      )
    }
    const plan = yield* prepareRead(bound.source, bound.request)
    const stats = analyze ? new ReadStats() : undefined
    if (analyze) yield* Stream.runDrain(runRead(bound.source, plan, stats))
    return renderExplain(explainRead(plan, stats))
  }).pipe(
    Effect.map((lines) => lines.join("\n")),
    Effect.scoped,
  )

/** Has all reads in `body` see one snapshot: now, or `asOf` a past moment, with the schema of that time. */
export const withSnapshot = <A, E, R>(
  body: Effect.Effect<A, E, R>,
  options: { readonly asOf?: Moment | undefined } = {},
): Effect.Effect<A, E | SnapshotError | InvalidQuery, R | Snapshots | Settings> =>
  Effect.scopedWith((scope) =>
    Effect.gen(function* () {
      const snapshot = yield* Scope.extend(openSnapshot(yield* Settings, yield* timestampOf(options.asOf)), scope)
      return yield* sharing(snapshot, body)
    }),
  )
