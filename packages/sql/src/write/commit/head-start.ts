/**
 * A large append locks its entries as they leave memory, so that the stores work while later rows are encoded.
 * What an appended row asks of its keys does not depend on later rows. If one of those repeats a key, the survey
 * before the commit finds it, and all is rolled back.
 */
import { Cause, Duration, Effect, Exit, Fiber, Option, Scope } from "effect"
import type { KeyExists, WriteError } from "#tikv/errors"
import type { Snapshot } from "#tikv/read/snapshot"
import { shielded } from "#tikv/request/shielded"
import type { Mutations } from "#tikv/txn/batches"
import type { PassOptions } from "#tikv/txn/passes"
import { REGION_BYTES } from "#tikv/txn/presplit"
import { type BeforeCommit, warnOfLocks } from "#tikv/txn/primary"
import type { Primary, TransactionsService } from "#tikv/txn/transactions"
import type { Outcome } from "#tikv/txn/txn-status"
import type { SettingValues } from "../../settings/values.js"
import { EntryKind } from "../entry.js"
import type { CommitError, RowError, StoreError } from "../errors.js"
import type { Entry } from "../sort/block.js"
import type { MemoryRun } from "../sort/memory-run.js"
import type { Run } from "../sort/merge.js"
import type { Spill, SpillTaker } from "../sort/sorter.js"
import type { TableWrite } from "../table-write.js"
import { findMutation, mutationsOf, reportTakenKey } from "./mutations.js"
import type { Verdict } from "./verdict.js"

/** Steps of this share spread split points evenly, however many there will be. */
const GOLDEN_RATIO = 0.618

export interface HeadStartSource {
  readonly snapshot: Snapshot
  readonly writes: ReadonlyArray<TableWrite>
  /** The settings so far; a later sink may change them. */
  readonly settings: () => SettingValues
  /** All entries so far. */
  readonly runs: Effect.Effect<ReadonlyArray<Run>, RowError>
  /** Closing it commits or rolls back the secondary keys. It must keep the sorter's files until then. */
  readonly scope: Scope.Scope
  readonly transactions: TransactionsService
}

export class HeadStart implements SpillTaker<RowError | StoreError> {
  private primary: Primary | undefined
  private sending: Fiber.Fiber<void, RowError | WriteError> = Fiber.void
  private readonly sentRuns = new Set<Run>()
  /** For each table, the last row that is sent or on its way. */
  private sentRows: ReadonlyArray<number> = []
  private sentBytes = 0
  private lockedKeys = 0
  private onProgress: PassOptions["onProgress"]
  private isCommitting = false
  private outcome: Outcome | "undetermined" | undefined
  private isPossible = true

  constructor(private readonly source: HeadStartSource) {}

  /** If so, the transaction must be committed by `commit`. */
  get hasBegun(): boolean {
    return this.primary !== undefined
  }

  private readonly wasSent = ({ firstWritten: entry }: Verdict): boolean =>
    entry !== undefined && entry.sequence <= (this.sentRows[entry.table] ?? 0)

  private named<A, R>(work: Effect.Effect<A, RowError | WriteError, R>): Effect.Effect<A, RowError | StoreError, R> {
    const { runs, writes } = this.source
    return Effect.catchTag(work, "KeyExists", ({ key }: KeyExists) =>
      Effect.flatMap(runs, (all) => reportTakenKey(all, writes, key)),
    )
  }

  isTaking(): boolean {
    const { writes, settings } = this.source
    // A given number of regions needs the size of the whole.
    this.isPossible &&= settings().regionSplitCount === 0 && writes.every(({ onlyAppends }) => onlyAppends)
    return this.isPossible
  }

  /** Once a row is locked, its value serves only to name it in an error. */
  needsValueAgain(entry: Entry): boolean {
    return !entry.isRecord || entry.kind === EntryKind.parent || !this.source.writes[entry.table]!.keyNamesRow
  }

  /** Ends when the spill before it is sent, so the stores never run dry and no more than two are held. */
  take({ entries, file, release }: Spill): Effect.Effect<void, RowError | StoreError> {
    return Effect.gen(this, function* () {
      const { writes, scope } = this.source
      const earlier = Fiber.join(this.sending)
      if (Option.exists(yield* Fiber.poll(this.sending), Exit.isFailure)) return yield* this.named(earlier)
      // The keys that foreign keys need may yet be written, so they wait.
      const mutations = mutationsOf([entries], writes, ({ written }) => written !== undefined)
      this.sentRows = writes.map(({ numbered }) => numbered)
      this.sentRuns.add(file)
      const primary = this.primary ?? (yield* this.named(this.lockPrimary(mutations)))
      const send = Effect.all([earlier, this.splitFor(entries), this.prewrite(primary, mutations)])
      this.sending = yield* Effect.forkIn(Effect.interruptible(Effect.map(send, release)), scope)
      yield* this.named(earlier)
    })
  }

  private lockPrimary(mutations: Mutations<RowError>): Effect.Effect<Primary, RowError | WriteError> {
    const { snapshot, scope, settings, transactions } = this.source
    return Effect.gen(this, function* () {
      const found = Option.getOrThrow(yield* findMutation(mutations, () => true))
      // The key is needed for longer than the spill's memory lasts.
      const first = { ...found, key: Buffer.from(found.key) }
      // Finalizers run backwards, so the primary is decided before this one runs.
      yield* Scope.addFinalizer(scope, shielded(Effect.suspend(() => this.finish())))
      const maxLifeMillis = Duration.toMillis(settings().maxWriteTime)
      this.primary = yield* Scope.extend(transactions.lockPrimary(snapshot, first, { maxLifeMillis }), scope)
      return this.primary
    })
  }

  /** Splits at one of the run's keys whenever another region's worth has been sent. */
  private splitFor(run: MemoryRun): Effect.Effect<void> {
    const regions = Math.floor(this.sentBytes / REGION_BYTES)
    this.sentBytes += run.size
    if (!this.source.settings().regionSplit || Math.floor(this.sentBytes / REGION_BYTES) === regions) return Effect.void
    return this.source.transactions.presplit([run.keyAt(((regions + 1) * GOLDEN_RATIO) % 1)])
  }

  private prewrite(primary: Primary, mutations: Mutations<RowError>): Effect.Effect<void, RowError | WriteError> {
    return Effect.suspend(() => {
      const before = this.lockedKeys
      return this.source.transactions.prewrite(primary.id, mutations, {
        batchSize: "adaptive",
        concurrency: this.source.settings().writeConcurrency,
        onProgress: (progress) => {
          this.lockedKeys = before + progress.keys
          // The primary was locked by itself.
          this.onProgress?.({ ...progress, keys: this.lockedKeys + 1 })
        },
      })
    })
  }

  /** Locks what is left of `runs`, and commits the primary. */
  commit<R>(
    runs: ReadonlyArray<Run>,
    beforeCommit: BeforeCommit<CommitError, R>,
    onProgress: PassOptions["onProgress"],
  ): Effect.Effect<bigint, CommitError, R> {
    return Effect.gen(this, function* () {
      const { writes } = this.source
      const primary = this.primary!
      this.onProgress = onProgress
      yield* this.named(Fiber.join(this.sending))
      // Only a foreign key can name a key in one file that another file writes.
      const hasParents = writes.some(({ target }) => target.parents.length > 0)
      const left = hasParents ? runs : runs.filter((run) => !this.sentRuns.has(run))
      this.isCommitting = true
      const only = (verdict: Verdict): boolean => !this.wasSent(verdict)
      yield* this.named(this.prewrite(primary, mutationsOf(left, writes, only)))
      const commitTs = yield* primary.commit(beforeCommit).pipe(
        Effect.tapErrorTag("CommitUndetermined", () => Effect.sync(() => (this.outcome = "undetermined"))),
        Effect.catchTag("KeyExists", Effect.die),
      )
      this.outcome = { _tag: "Committed", commitTs }
      return commitTs
    })
  }

  /** The transaction is decided by now, so a failure here only leaves work for readers. */
  private finish(): Effect.Effect<void> {
    const { primary, outcome: known, source, onProgress } = this
    if (primary === undefined || known === "undetermined") return Effect.void
    return Effect.gen(this, function* () {
      const outcome = known ?? (yield* source.transactions.outcome(primary.id))
      const { skipCommitSecondaries, writeConcurrency: concurrency } = source.settings()
      if (outcome._tag === "Committed" && skipCommitSecondaries) return
      const only = this.isCommitting ? undefined : this.wasSent
      const keys = mutationsOf(yield* source.runs, source.writes, only)
      yield* source.transactions.finish(primary.id, outcome, keys, { concurrency, onProgress })
    }).pipe(Effect.catchAllCause((cause) => warnOfLocks(primary.id, Cause.squash(cause))))
  }
}
