import type { Vector } from "@duckdb/node-bindings"
import { Effect, type Scope, Stream } from "effect"
import { nextTurn } from "../../read/turns.js"
import { STRING_SIZE, VECTOR_ROWS } from "./bindings.js"
import type { Database } from "./database.js"
import { asDatabaseError, type DatabaseError } from "./failures.js"
import { type Cells, VectorWriter } from "./vector-writer.js"

/** A column's cells as DuckDB lays them out: numbers of one width, or strings. */
export type VectorData = { readonly validity: Uint8Array | undefined } & (
  | { readonly numbers: ArrayBufferView; readonly width: number }
  | { readonly strings: Cells }
)

export interface Batch {
  readonly length: number
  readonly columns: ReadonlyArray<VectorData>
}

/** Flushing blocks the event loop, so it is done in small steps. */
const BYTES_PER_FLUSH = 8 * 2 ** 20

/** A table needs a column even when only its rows count. */
const ALL_NULL = new Uint8Array(VECTOR_ROWS / 8)

/** Makes a table of `columns`, each a name and a type in SQL, and fills it. */
export const loadTable = <E, R>(
  database: Database,
  columns: ReadonlyArray<string>,
  batches: Stream.Stream<Batch, E, R>,
): Effect.Effect<string, E | DatabaseError, R | Scope.Scope> =>
  Effect.tap(database.createTable(`(${columns.length > 0 ? columns.join(", ") : "nothing INTEGER"})`), (table) =>
    Effect.scoped(
      Effect.gen(function* () {
        const { duck } = database
        const native = <A>(run: () => A): Effect.Effect<A, DatabaseError> =>
          Effect.try({ try: run, catch: asDatabaseError })
        const connection = yield* database.connection
        const appender = yield* Effect.acquireRelease(
          native(() => duck.appender_create(connection, null, table)),
          (open) =>
            Effect.ignore(
              Effect.zipRight(
                native(() => duck.appender_clear(open)),
                native(() => duck.appender_close_sync(open)),
              ),
            ),
        )
        const types = Array.from({ length: Math.max(1, columns.length) }, (_, at) =>
          duck.appender_column_type(appender, at),
        )
        const chunk = duck.create_data_chunk(types)
        const vectors = types.map((_, at): Vector => duck.data_chunk_get_vector(chunk, at))
        const writer = new VectorWriter(duck)
        let unflushed = 0

        const append = ({ length, columns }: Batch): void => {
          for (let from = 0; from < length; from += VECTOR_ROWS) {
            const to = Math.min(length, from + VECTOR_ROWS)
            duck.data_chunk_reset(chunk)
            for (const [at, column] of columns.entries()) {
              if ("numbers" in column) writer.fixed(vectors[at]!, column.numbers, column.width, from, to)
              else writer.strings(vectors[at]!, column.strings, from, to)
              writer.validity(vectors[at]!, column.validity, from, to)
              unflushed += "numbers" in column ? (to - from) * column.width : sizeOf(column.strings, from, to)
            }
            if (columns.length === 0) writer.validity(vectors[0]!, ALL_NULL, 0, to - from)
            duck.data_chunk_set_size(chunk, to - from)
            duck.append_data_chunk(appender, chunk)
          }
        }
        const flush = native(() => {
          unflushed = 0
          duck.appender_flush_sync(appender)
        })
        yield* Stream.runForEach(batches, (batch) =>
          Effect.flatMap(
            native(() => append(batch)),
            () => (unflushed < BYTES_PER_FLUSH ? Effect.void : Effect.zipRight(flush, nextTurn)),
          ),
        )
        yield* flush
      }),
    ),
  )

const sizeOf = (cells: Cells, from: number, to: number): number =>
  cells.start(to) - cells.start(from) + (to - from) * STRING_SIZE
