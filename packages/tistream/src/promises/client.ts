import { Effect, type Layer, ManagedRuntime, Stream } from "effect"
import { InvalidQuery } from "#core/errors"
import { Cluster, type ClusterServices } from "#sql/cluster"
import { type Moment, Query } from "#sql/query/query"
import * as Sql from "#sql/session/sql"
import type { Options } from "#sql/settings/values"
import type { WriteInput } from "#sql/write/input"
import { type CommitResult, Transaction, type TransactionOptions, type WriteOptions } from "#sql/write/transaction"
import { type Reader, readerOn, run, type Services, settle } from "./reader.js"

/** Objects or chunks, from an array, a generator or another read. */
export type Rows = Iterable<WriteInput> | AsyncIterable<WriteInput>

/** A transaction. Its reads see its snapshot, and not its own writes. */
export interface Writer extends Reader {
  /** Gives the number of rows taken. */
  insert(table: string, rows: Rows, options?: WriteOptions): Promise<number>
  /** Each row needs the columns of the table's primary key. */
  delete(table: string, rows: Rows): Promise<number>
}

/** A connection to a cluster. Keep one for the life of the process. */
export interface Client extends Reader {
  /** Runs a statement that writes, as a transaction of its own. */
  execute(pieces: TemplateStringsArray, ...values: ReadonlyArray<unknown>): Promise<{ readonly affectedRows: number }>
  /** Writes any number of rows in one transaction. */
  write(table: string, rows: Rows, options?: WriteOptions): Promise<CommitResult>
  /** Commits when `body` resolves. If it rejects, nothing is written. */
  transaction<A>(body: (transaction: Writer) => Promise<A>, options?: TransactionOptions): Promise<A>
  /** All reads through `reader` see one snapshot: now, or `asOf` a past moment. */
  snapshot<A>(body: (reader: Reader) => Promise<A>, options?: { readonly asOf?: Moment }): Promise<A>
  close(): Promise<void>
}

const streamOf = (rows: Rows): Stream.Stream<WriteInput, unknown> =>
  Symbol.asyncIterator in rows ? Stream.fromAsyncIterable(rows, (error) => error) : Stream.fromIterable(rows)

const ended = (what: string): never => {
  throw new InvalidQuery({ message: `The ${what} has ended` })
}

/** Calls `body` with the services of the running effect, which it may use until it settles. */
const callingBack = <A>(
  what: string,
  body: (services: () => Services) => Promise<A>,
): Effect.Effect<A, unknown, ClusterServices> =>
  Effect.flatMap(Effect.runtime<ClusterServices>(), (services) => {
    let isOpen = true
    const close = Effect.sync(() => {
      isOpen = false
    })
    const call = Effect.tryPromise({
      try: () => body(() => (isOpen ? services : ended(what))),
      catch: (error) => error,
    })
    return Effect.ensuring(call, close)
  })

function writerOn(transaction: Transaction, services: () => Services): Writer {
  return {
    ...readerOn(services),
    insert: async (table, rows, options) =>
      run(services(), Stream.run(streamOf(rows), transaction.into(table, options))),
    delete: async (table, rows) => run(services(), Stream.run(streamOf(rows), transaction.deleteFrom(table))),
  }
}

/** A client on a layer of your own, such as `TestCluster.layer()` from `tistream/testing`. */
export async function connectWith<Provided extends ClusterServices | object>(
  layer: Layer.Layer<ClusterServices | Provided, unknown>,
): Promise<Client> {
  const managed = ManagedRuntime.make(layer)
  const built: Services = await settle(managed.runPromiseExit(Effect.runtime<ClusterServices>()))
  let isOpen = true
  const services = () => (isOpen ? built : ended("connection"))
  const write = (table: string, rows: Rows, options: WriteOptions | undefined) =>
    Effect.gen(function* () {
      const transaction = yield* Transaction.begin
      yield* Stream.run(streamOf(rows), transaction.into(table, options))
      return yield* transaction.commit
    }).pipe(Effect.scoped)
  return {
    ...readerOn(services),
    execute: async (pieces, ...values) => run(services(), Sql.execute(pieces, ...values)),
    write: async (table, rows, options) => run(services(), write(table, rows, options)),
    transaction: async (body, options) =>
      run(
        services(),
        Transaction.run(
          (transaction) => callingBack("transaction", (inner) => body(writerOn(transaction, inner))),
          options,
        ),
      ),
    snapshot: async (body, options) =>
      run(
        services(),
        Query.withSnapshot(
          callingBack("snapshot", (inner) => body(readerOn(inner))),
          options,
        ),
      ),
    close() {
      isOpen = false
      return managed.dispose()
    },
  }
}

/** Checks the settings. The cluster is first contacted by the first read or write. */
export const connect = (options: Options): Promise<Client> => connectWith(Cluster.layer(options))
