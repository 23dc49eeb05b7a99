import { tmpdir } from "node:os"
import { Clock, Context, Effect, ExecutionStrategy, Exit, FiberRef, Random, Scope, Sink } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { InvalidQuery } from "#core/errors"
import { TransactionAborted } from "#tikv/errors"
import type { Snapshot } from "#tikv/read/snapshot"
import { Transactions } from "#tikv/txn/transactions"
import type { SchemaView } from "../catalog/schema-view.js"
import type { ClusterServices } from "../cluster.js"
import { Privileges } from "../privileges/privileges.js"
import { nextTurn } from "../read/turns.js"
import { withOptions } from "../settings/settings.js"
import type { Options, SettingValues } from "../settings/values.js"
import { attemptRows } from "./attempt-rows.js"
import { batchSink } from "./batcher.js"
import { type CommitResult, commitStaged } from "./commit/commit.js"
import { HeadStart } from "./commit/head-start.js"
import type { EntrySink } from "./entry-sink.js"
import type { CommitError, TableWriteError } from "./errors.js"
import { columnNames, type InputBatch, type InputRows, renamed, type WriteInput } from "./input.js"
import { recordRows } from "./metrics.js"
import { type Selected, splitSelected } from "./named-rows.js"
import { OpenTables, requirePrivileges, type TableReference } from "./open-tables.js"
import { type WriteListener, type WriteProgress, writeListeners } from "./progress.js"
import { updateRowCounts } from "./row-count.js"
import type { Assignments } from "./rows/update.js"
import { Sorter } from "./sort/sorter.js"
import type { TableEncoder } from "./table-encoder.js"
import type { Operation } from "./table-write.js"
import type { Transaction, WriteOptions } from "./transaction.js"

type TableSink<In> = Sink.Sink<number, In, never, TableWriteError>

/** What tells one kind of sink from another. */
interface SinkKind {
  readonly operation: (settings: SettingValues) => Operation
  /** The columns that it writes, where the input's own names do not tell. */
  readonly columns?: ReadonlyArray<string> | undefined
  readonly encode: (
    encoder: TableEncoder,
    batch: InputBatch,
    sink: EntrySink,
    firstRow: number,
    selected?: Selected,
  ) => Effect.Effect<void, TableWriteError>
}

const deleting: SinkKind = {
  operation: () => "delete",
  columns: [],
  encode: (encoder, batch, sink, firstRow, selected) => encoder.delete(batch, sink.add, firstRow, selected),
}

const updating = (assignments: Assignments): SinkKind => ({
  operation: () => "update",
  columns: [...assignments.columns, ...(assignments.defaults ?? [])],
  encode: (encoder, batch, sink, firstRow, selected) => encoder.update(batch, assignments, sink, firstRow, selected),
})

const ofSelected = (kind: SinkKind): SinkKind => ({
  ...kind,
  encode(encoder, batch, sink, firstRow) {
    const [rows, selected] = splitSelected(batch as RowChunk, encoder.table)
    return kind.encode(encoder, rows, sink, firstRow, selected)
  },
})

interface Resources {
  readonly services: Context.Context<ClusterServices>
  readonly tables: OpenTables
  readonly entries: Sorter
  readonly removals: Sorter
  /** Holds the sorters' files and the table locks, which go as soon as the commit is over. */
  readonly scope: Scope.CloseableScope
  readonly listeners: ReadonlyArray<WriteListener>
}

/** A small write never waits for the event loop, and a large one does so after each batch. */
const BYTES_BETWEEN_TURNS = 32 * 1024

/** A transaction while it gathers its entries. Only a large append reaches the stores before `commit`, as locks. */
export class Staging implements Transaction {
  readonly snapshot: Snapshot
  readonly startTs: bigint
  private rows = 0
  private nextTurnAt = BYTES_BETWEEN_TURNS
  private unfinishedSinks = 0
  private isOver = false
  /** Sinks may run side by side, but their batches take turns. */
  private readonly turn = Effect.unsafeMakeSemaphore(1)
  /** The transaction's settings, with the options of its sinks laid over them. */
  private commitSettings: SettingValues
  private readonly headStart: HeadStart

  private constructor(
    readonly schema: SchemaView,
    private readonly settings: SettingValues,
    private readonly dryRun: boolean,
    private readonly resources: Resources,
  ) {
    this.snapshot = schema.snapshot
    this.startTs = schema.snapshot.ts
    this.commitSettings = settings
    const { tables, entries, removals, scope, services } = resources
    this.headStart = new HeadStart({
      snapshot: this.snapshot,
      writes: tables.writes,
      settings: () => this.commitSettings,
      runs: Effect.zipWith(entries.runs, removals.runs, (written, removed) => [...written, ...removed]),
      scope,
      transactions: Context.get(services, Transactions),
    })
  }

  static make(
    schema: SchemaView,
    settings: SettingValues,
    dryRun: boolean,
  ): Effect.Effect<Staging, never, ClusterServices | Scope.Scope> {
    return Effect.gen(function* () {
      const scope = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential)
      const sorter = Scope.extend(Sorter.make(settings.tempDirectory ?? tmpdir()), scope)
      const random = yield* Random.randomWith(Effect.succeed)
      const clock = { now: yield* Clock.currentTimeMillis, random: () => Effect.runSync(random.next) }
      const staging = new Staging(schema, settings, dryRun, {
        services: yield* Effect.context<ClusterServices>(),
        tables: new OpenTables(schema, clock, dryRun, scope),
        entries: yield* sorter,
        removals: yield* sorter,
        scope,
        listeners: yield* FiberRef.get(writeListeners),
      })
      yield* Scope.addFinalizer(
        scope,
        Effect.sync(() => staging.end()),
      )
      return staging
    })
  }

  private end(): void {
    this.isOver = true
  }

  private aborted(reason: string): TransactionAborted {
    return new TransactionAborted({ startTs: this.startTs, reason })
  }

  private readonly requireOpen: Effect.Effect<void, InvalidQuery> = Effect.suspend(() =>
    this.isOver
      ? new InvalidQuery({ message: "The transaction is over: its commit has begun, or its scope has closed" })
      : Effect.void,
  )

  private report(progress: Omit<WriteProgress, "rows">): void {
    for (const listener of this.resources.listeners) listener({ ...progress, rows: this.rows })
  }

  private sink(reference: TableReference, options: Options, kind: SinkKind): TableSink<WriteInput> {
    const { tables, entries, services } = this.resources
    const privileges = Context.get(services, Privileges)
    const inTurn = <A>(effect: Effect.Effect<A, TableWriteError>): Effect.Effect<A, TableWriteError> =>
      this.turn.withPermits(1)(Effect.zipRight(this.requireOpen, effect))
    const open = Effect.gen(this, function* () {
      const settings = yield* withOptions(this.settings, options)
      this.commitSettings = yield* withOptions(this.commitSettings, options)
      const operation = kind.operation(settings)
      const table = yield* tables.find(reference, settings)
      yield* requirePrivileges(privileges, table, operation, kind.columns ?? [])
      const { write, encoder } = yield* tables.open(table, operation, settings)
      const take = Effect.fnUntraced(function* (this: Staging, batch: InputBatch, firstRow: number) {
        if (kind.columns === undefined) yield* requirePrivileges(privileges, table, operation, columnNames(batch))
        yield* kind.encode(encoder, batch, write.sinkFor(entries, batch.length), firstRow)
        yield* entries.spill(this.dryRun ? undefined : this.headStart)
        if (operation === "append" || operation === "replace") write.inserted += batch.length
        this.rows += batch.length
        this.report({ phase: "encode", keys: entries.count })
        if (entries.bytes < this.nextTurnAt) return
        this.nextTurnAt = entries.bytes + BYTES_BETWEEN_TURNS
        yield* nextTurn
      })
      return batchSink((batch, firstRow) => take.call(this, batch, firstRow), inTurn)
    })
    return Sink.suspend(() => {
      this.unfinishedSinks++
      return Sink.map(Sink.unwrap(inTurn(Effect.provide(open, services))), (rows) => {
        this.unfinishedSinks--
        return rows
      })
    })
  }

  into(table: TableReference, { columns, ...options }: WriteOptions = {}): TableSink<WriteInput> {
    return this.sink(table, options, {
      operation: ({ replace }) => (replace ? "replace" : "append"),
      columns,
      encode: (encoder, batch, sink, firstRow) =>
        Effect.flatMap(
          attemptRows(() => (columns === undefined ? batch : renamed(batch, columns))),
          (named) => encoder.insert(named, sink, firstRow),
        ),
    })
  }

  deleteFrom(table: TableReference, options: Options = {}): TableSink<WriteInput> {
    return this.sink(table, options, deleting)
  }

  update(table: TableReference, assignments: Assignments): TableSink<RowChunk | InputRows> {
    return this.sink(table, {}, updating(assignments))
  }

  changeSelected(table: TableReference, assignments: Assignments | undefined): TableSink<RowChunk> {
    return this.sink(table, {}, ofSelected(assignments ? updating(assignments) : deleting))
  }

  readonly commit: Effect.Effect<CommitResult, CommitError> = Effect.suspend(() => {
    const { tables, entries, removals, scope, services } = this.resources
    const { snapshot, dryRun, commitSettings: settings } = this
    const write = Effect.suspend(() =>
      this.unfinishedSinks > 0
        ? this.aborted("one of its sinks failed, or is still running")
        : commitStaged({
            snapshot,
            settings,
            dryRun,
            writes: tables.writes,
            entries,
            removals,
            headStart: this.headStart,
            report: (event) => this.report(event),
          }),
    )
    const countRows = Effect.forEach(tables.writes, ({ target, changes }) => updateRowCounts(target, changes), {
      discard: true,
    })
    return this.requireOpen.pipe(
      Effect.tap(() => this.end()),
      Effect.zipRight(Effect.ensuring(write, Scope.close(scope, Exit.void))),
      Effect.tap((result) =>
        result.commitTs === undefined ? Effect.void : Effect.zipRight(recordRows(result), countRows),
      ),
      Effect.provide(services),
    )
  })
}
