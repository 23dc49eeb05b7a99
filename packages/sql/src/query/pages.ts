// Scans that can stop, and go on in another process.
import { Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { InvalidQuery } from "#core/errors"
import { millisOf } from "#tikv/timestamp"
import { Catalog } from "../catalog/catalog.js"
import { prepareRead } from "../read/read.js"
import { resumableScan } from "../read/run/resumable.js"
import { type BoundQuery, bindQuery } from "./binding.js"
import { decodeCursor, encodeCursor, fingerprintOf } from "./cursor.js"
import type { Description, Query } from "./description.js"
import { InvalidCursor } from "./errors.js"
import { rowsOf } from "./results.js"
import { fieldsOf, type QueryError, type RunOptions, sessionClock, snapshotFor } from "./start.js"
import type { ReadServices } from "./table.js"

/** Where a paged read starts, and how large its pages are. */
export interface PageOptions extends RunOptions {
  /** Goes on after the page that had this cursor, at that page's snapshot. */
  readonly cursor?: string | undefined
  /** About how many rows a page has; a store may give more or fewer. By default pages grow as the scan goes on. */
  readonly rows?: number | undefined
}

/** Some rows as chunks, and the cursor from which the rest can be read. */
export interface ChunkPage {
  readonly chunks: ReadonlyArray<RowChunk>
  readonly cursor: string
}

/** Some rows, and the cursor from which the rest can be read. */
export interface RowPage<Row> {
  readonly rows: ReadonlyArray<Row>
  readonly cursor: string
}

type PageStream<A> = Stream.Stream<A, QueryError | InvalidCursor, ReadServices>

const boundPages = (
  description: Description,
  options: PageOptions,
): PageStream<ChunkPage & { readonly bound: BoundQuery }> =>
  Stream.unwrapScoped(
    Effect.gen(function* () {
      if (description.clauses.some(({ _tag }) => _tag !== "Where" && _tag !== "Select")) {
        return yield* new InvalidQuery({ message: "Only a query of where and select can be read in pages" })
      }
      if (options.rows !== undefined && !(Number.isSafeInteger(options.rows) && options.rows > 0)) {
        return yield* new InvalidQuery({
          message: `The rows of a page must be a positive whole number, not ${options.rows}`,
        })
      }
      const from = options.cursor === undefined ? undefined : yield* decodeCursor(options.cursor)
      const snapshot = yield* snapshotFor({ ...description, asOf: from?.ts ?? description.asOf })
      // NOW() must be the same in every process that takes the scan up.
      const clock = { ...(yield* sessionClock), now: millisOf(snapshot.ts) }
      const bound = yield* bindQuery(yield* (yield* Catalog).at(snapshot), { ...description, keyOrder: true }, clock)
      const query = fingerprintOf(bound, description.clauses)
      if (from !== undefined && from.query !== query) {
        return yield* new InvalidCursor({ reason: "it was handed out for another query or table" })
      }
      const plan = yield* prepareRead(bound.source, bound.request!)
      const fields = fieldsOf(bound)
      return resumableScan(bound.source, plan, { from, pageRows: options.rows, stats: options.stats }).pipe(
        Stream.filter(({ chunks }) => chunks.length > 0),
        Stream.map(({ chunks, position }) => ({
          bound,
          chunks: chunks.map((chunk) => chunk.withFields(fields)),
          cursor: encodeCursor({ ...position, ts: snapshot.ts, query }),
        })),
      )
    }),
  )

/** As `pages`, with columnar chunks. */
export const chunkPages = <Row, Cells>(self: Query<Row, Cells>, options: PageOptions = {}): PageStream<ChunkPage> =>
  Stream.map(boundPages(self.description, options), ({ chunks, cursor }) => ({ chunks, cursor }))

/**
 * The rows in key order, a page at a time. The same query goes on from a page's cursor, in any process, with no row lost
 * or repeated, for as long as garbage collection has not passed its snapshot.
 */
export const pages = <Row, Cells>(self: Query<Row, Cells>, options: PageOptions = {}): PageStream<RowPage<Row>> =>
  Stream.mapEffect(boundPages(self.description, options), ({ bound, chunks, cursor }) =>
    Effect.map(rowsOf<Row>(bound, chunks), (rows) => ({ rows, cursor })),
  )
