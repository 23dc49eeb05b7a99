import type { RecordBatch } from "apache-arrow"
import { Cause, Effect, Exit, Option, Runtime, type Schema, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { ExportOptions } from "#sql/arrow/to-arrow"
import type { ClusterServices } from "#sql/cluster"
import type { Fields } from "#sql/query/description"
import { type PageOptions, Query, type RowPage, type RunOptions } from "#sql/query/query"
import { Table, type TableOptions } from "#sql/query/table"
import * as Sql from "#sql/session/sql"

/** Reads. A failure is one of tistream's errors, which `_tag` tells apart. Leaving a loop early cancels its read. */
export interface Reader {
  table(name: string, schema?: undefined, options?: TableOptions): Promise<Table>
  table<const Columns extends Fields>(
    name: string,
    schema: Schema.Struct<Columns>,
    options?: TableOptions,
  ): Promise<Table<Schema.Struct<Columns>["Type"], Schema.Struct<Columns>["Encoded"]>>

  toArray<Row, Cells>(query: Query<Row, Cells>, options?: RunOptions): Promise<Array<Row>>
  first<Row, Cells>(query: Query<Row, Cells>, options?: RunOptions): Promise<Row | undefined>
  count<Row, Cells>(query: Query<Row, Cells>, options?: RunOptions): Promise<bigint>
  rows<Row, Cells>(query: Query<Row, Cells>, options?: RunOptions): AsyncIterable<Row>
  chunks<Row, Cells>(query: Query<Row, Cells>, options?: RunOptions): AsyncIterable<RowChunk>
  arrow<Row, Cells>(query: Query<Row, Cells>, options?: RunOptions & ExportOptions): AsyncIterable<RecordBatch>
  pages<Row, Cells>(query: Query<Row, Cells>, options?: PageOptions): AsyncIterable<RowPage<Row>>
  explain<Row, Cells>(query: Query<Row, Cells>, options?: { readonly analyze?: boolean }): Promise<string>

  /** A tagged template whose values are parameters. It gives all rows. */
  sql(pieces: TemplateStringsArray, ...values: ReadonlyArray<unknown>): Promise<Array<Sql.Row>>
  /** The same, a row at a time. */
  sqlRows(pieces: TemplateStringsArray, ...values: ReadonlyArray<unknown>): AsyncIterable<Sql.Row>
  /** SQL text with a parameter for each `?`. Never build the text from what users typed. */
  unsafe(text: string, parameters?: ReadonlyArray<unknown>): Promise<Array<Sql.Row>>
}

export type Services = Runtime.Runtime<ClusterServices>

/** Rejects with the error itself, not with Effect's wrapper round it. */
export async function settle<A>(exit: Promise<Exit.Exit<A, unknown>>): Promise<A> {
  const result = await exit
  if (Exit.isSuccess(result)) return result.value
  throw Cause.originalError(Cause.squash(result.cause))
}

export const run = <A>(services: Services, effect: Effect.Effect<A, unknown, ClusterServices>): Promise<A> =>
  settle(Runtime.runPromiseExit(services, effect))

export function readerOn(services: () => Services): Reader {
  const promised = async <A>(effect: Effect.Effect<A, unknown, ClusterServices>) => run(services(), effect)
  // Effect's own iterator hands over between fibers for each element, which is too slow for rows.
  const iterated = <A>(stream: Stream.Stream<A, unknown, ClusterServices>): AsyncIterable<A> => ({
    async *[Symbol.asyncIterator]() {
      for await (const some of Stream.toAsyncIterableRuntime(Stream.chunks(stream), services())) yield* some
    },
  })
  return {
    table: ((name: string, schema?: undefined, options?: TableOptions) =>
      promised(Table.open(name, schema, options))) as Reader["table"],
    toArray: (query, options) => promised(Query.toArray(query, options)),
    first: (query, options) => promised(Effect.map(Query.first(query, options), Option.getOrUndefined)),
    count: (query, options) => promised(Query.count(query, options)),
    rows: (query, options) => iterated(Query.rows(query, options)),
    chunks: (query, options) => iterated(Query.chunks(query, options)),
    arrow: (query, options) => iterated(Query.arrow(query, options)),
    pages: (query, options) => iterated(Query.pages(query, options)),
    explain: (query, options) => promised(Query.explain(query, options)),
    sql: (pieces, ...values) => promised(Sql.query(pieces, ...values)),
    sqlRows: (pieces, ...values) => iterated(Sql.rows(pieces, ...values)),
    unsafe: (text, parameters) => promised(Sql.unsafe(text, parameters)),
  }
}
