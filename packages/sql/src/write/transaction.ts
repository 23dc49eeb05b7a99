import { Effect, type Scope, type Sink } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { ClusterError, GcExpired, ReadError } from "#tikv/errors"
import { type Snapshot, Snapshots } from "#tikv/read/snapshot"
import { Transactions } from "#tikv/txn/transactions"
import type { Outcome, TxnId } from "#tikv/txn/txn-status"
import { Catalog } from "../catalog/catalog.js"
import type { SchemaView } from "../catalog/schema-view.js"
import type { ClusterServices } from "../cluster.js"
import { sharing } from "../read/snapshot.js"
import type { InvalidSetting } from "../settings/invalid-setting.js"
import { Settings, withOptions } from "../settings/settings.js"
import type { Options } from "../settings/values.js"
import type { CommitResult, TableResult } from "./commit/commit.js"
import type { CommitError, TableWriteError } from "./errors.js"
import type { InputRows, WriteInput } from "./input.js"
import type { TableReference } from "./open-tables.js"
import type { Assignments } from "./rows/update.js"
import { Staging } from "./staging.js"

export type { Assignments, CommitResult, TableReference, TableResult }

/** Settings for one transaction, which beat the cluster's. */
export type TransactionOptions = Options & {
  /** Converts and checks everything, duplicates in the table included, but writes nothing. */
  readonly dryRun?: boolean | undefined
}

/** Settings for one sink, which beat the transaction's. */
export type WriteOptions = Options & {
  /** The table's columns for the input's columns, by position. Without it they are matched by name. */
  readonly columns?: ReadonlyArray<string> | undefined
}

/** Why a transaction could not begin. */
export type BeginError = ReadError | InvalidSetting

/**
 * A write of any size to any number of tables, of which all is committed or nothing. It reads at its start, and does
 * not see its own writes. Each sink gives the number of rows that it took.
 */
export interface Transaction {
  /** The timestamp of its start. */
  readonly startTs: bigint
  /** The data at the start. */
  readonly snapshot: Snapshot
  /** @internal The schema at the start. */
  readonly schema: SchemaView
  /** Appends rows, or with `replace` writes them as REPLACE does. */
  into(table: TableReference, options?: WriteOptions): Sink.Sink<number, WriteInput, never, TableWriteError>
  /** Deletes rows by their primary key or `_tidb_rowid`, together with the columns that the table is partitioned by. */
  deleteFrom(table: TableReference, options?: Options): Sink.Sink<number, WriteInput, never, TableWriteError>
  /** Updates rows. By position, the input has what identifies the row, as for `deleteFrom`, and then the new values. */
  update(
    table: TableReference,
    assignments: Assignments,
  ): Sink.Sink<number, RowChunk | InputRows, never, TableWriteError>
  /** @internal Updates, or without assignments deletes, rows that were read at its start. Each must be found. */
  changeSelected(table: TableReference, assignments?: Assignments): Sink.Sink<number, RowChunk, never, TableWriteError>
  /** Can be run once, after every sink has ended without an error. */
  readonly commit: Effect.Effect<CommitResult, CommitError>
}

const beginWith = ({
  dryRun = false,
  ...options
}: TransactionOptions = {}): Effect.Effect<Transaction, BeginError, ClusterServices | Scope.Scope> =>
  Effect.gen(function* () {
    const settings = yield* withOptions(yield* Settings, options)
    const snapshot = yield* (yield* Snapshots).openLatest
    return yield* Staging.make(yield* (yield* Catalog).at(snapshot), settings, dryRun)
  })

const run = <A, E, R>(
  body: (txn: Transaction) => Effect.Effect<A, E, R>,
  options?: TransactionOptions,
): Effect.Effect<A, E | BeginError | CommitError, Exclude<R, Scope.Scope> | ClusterServices> =>
  Effect.gen(function* () {
    const txn = yield* beginWith(options)
    const result = yield* sharing(txn.snapshot, Effect.scoped(Effect.suspend(() => body(txn))))
    yield* txn.commit
    return result
  }).pipe(Effect.scoped, Effect.withSpan("tistream.transaction", { captureStackTrace: false })) as Effect.Effect<
    A,
    E | BeginError | CommitError,
    Exclude<R, Scope.Scope> | ClusterServices
  >

/** The ways to begin a transaction. */
export interface TransactionModule {
  /** Begins a transaction. If the scope closes before its `commit`, nothing is written. */
  readonly begin: ReturnType<typeof beginWith>
  /** As `begin`, with options. */
  readonly beginWith: typeof beginWith
  /** Runs `body` and commits if it succeeds. Queries in `body` read at the transaction's start. */
  readonly run: typeof run
  /** Finds out what became of a transaction after `CommitUndetermined`. The answer is final. */
  readonly outcome: (txn: TxnId) => Effect.Effect<Outcome, ClusterError | GcExpired, Transactions>
}

/** Atomic writes straight to TiKV. */
export const Transaction: TransactionModule = {
  begin: beginWith(),
  beginWith,
  run,
  outcome: (txn) => Effect.flatMap(Transactions, (transactions) => transactions.outcome(txn)),
}
