import { Context, Effect, Either, Layer, Scope, Stream } from "effect"
import { asBuffer, compareBytes, latin1Key } from "#core/codec/bytes"
import {
  type ClusterError,
  type CommitUndetermined,
  type GcExpired,
  InvalidMutation,
  type ReadError,
  type WriteError,
} from "../errors.js"
import { GcGuard } from "../gc/gc-guard.js"
import { Tso } from "../pd/tso.js"
import { type Snapshot, Snapshots } from "../read/snapshot.js"
import { Backoff } from "../request/backoff.js"
import { Router } from "../request/router.js"
import { BatchSize, type Mutations, prewriteBatches } from "./batches.js"
import { checkMutation, leavesLock, type Mutation } from "./mutation.js"
import { mutationPacking, Packed } from "./packed.js"
import { makePasses, type PassOptions, phase, sendAll, type Written } from "./passes.js"
import { placeOf } from "./placed.js"
import { makePresplit, type Presplit } from "./presplit.js"
import { type BeforeCommit, primaryMaker } from "./primary.js"
import { type Commit, claim, makeCommit } from "./two-phase-commit.js"
import { type Outcome, settle, type TxnId } from "./txn-status.js"

/** A transaction whose changes are kept in memory until it commits. */
export interface KvTransaction {
  readonly startTs: bigint
  /** The data at the start, without this transaction's changes. */
  readonly snapshot: Snapshot
  /** Sees this transaction's changes. */
  readonly get: (key: Uint8Array) => Effect.Effect<Buffer | undefined, ReadError>
  readonly put: (key: Uint8Array, value: Uint8Array) => Effect.Effect<void>
  readonly delete: (key: Uint8Array) => Effect.Effect<void>
}

/** A locked primary key, under which any process can prewrite other keys. */
export interface Primary {
  readonly id: TxnId
  /** Call it once every other key is prewritten. Gives the commit timestamp. */
  readonly commit: <E = never, R = never>(
    beforeCommit?: BeforeCommit<E, R>,
  ) => Effect.Effect<bigint, E | WriteError | CommitUndetermined, R>
}

/** What `Transactions` offers. */
export interface TransactionsService {
  /** Runs a small transaction and commits it. After a conflict, `body` is run again on a new snapshot. */
  readonly run: <A, E, R>(
    body: (txn: KvTransaction) => Effect.Effect<A, E, R>,
  ) => Effect.Effect<A, E | WriteError | CommitUndetermined, R>
  /**
   * Writes a stream of any size as one transaction that starts at the snapshot, which must stay open.
   * Failure and interruption roll back, except that nothing is undone after `CommitUndetermined`.
   */
  readonly commit: Commit
  /** Finds out whether a transaction committed. If it has not, it is rolled back, so the answer is final. */
  readonly outcome: (txn: TxnId) => Effect.Effect<Outcome, ClusterError | GcExpired>

  /** Step 1 of a write that spans processes. The lock lives as long as the scope, and is rolled back if undecided. */
  readonly lockPrimary: (
    snapshot: Snapshot,
    mutation: Mutation,
    options?: { readonly maxLifeMillis?: number | undefined },
  ) => Effect.Effect<Primary, WriteError, Scope.Scope>
  /** Step 2: locks other keys. It can be repeated with the same mutations. Each key belongs to one such stream. */
  readonly prewrite: <E, R>(
    txn: TxnId,
    mutations: Mutations<E, R>,
    options?: PassOptions & {
      /** `adaptive` is faster, but such a run must not be repeated. Default `fixed`. */
      readonly batchSize?: "adaptive" | "fixed" | undefined
    },
  ) => Effect.Effect<Written, E | WriteError, R>
  /** Step 3: clears those locks. `outcome` must come from `Primary.commit` or `outcome`. Values are not needed. */
  readonly finish: <E, R>(
    txn: TxnId,
    outcome: Outcome,
    mutations: Mutations<E, R>,
    options?: PassOptions,
  ) => Effect.Effect<void, E | ClusterError, R>
  readonly presplit: Presplit
}

function buffer(snapshot: Snapshot): { readonly txn: KvTransaction; readonly sorted: () => Array<Mutation> } {
  const changes = new Map<string, Mutation>()
  const change = (mutation: Mutation) => Effect.sync(() => void changes.set(latin1Key(mutation.key), mutation))
  const get = (key: Uint8Array) =>
    Effect.suspend(() => {
      const own = changes.get(latin1Key(key))
      return own === undefined ? snapshot.get(key) : Effect.succeed(own.value && asBuffer(own.value))
    })
  return {
    txn: {
      startTs: snapshot.ts,
      snapshot,
      get,
      put: (key, value) => change({ op: "put", key, value }),
      delete: (key) => change({ op: "delete", key }),
    },
    sorted: () => [...changes.values()].sort((a, b) => compareBytes(a.key, b.key)),
  }
}

const make = Effect.gen(function* () {
  const snapshots = yield* Snapshots
  const router = yield* Router
  const backoff = yield* Backoff
  const guard = yield* GcGuard
  const tso = yield* Tso
  const passes = yield* makePasses
  const makePrimary = yield* primaryMaker
  const commit = yield* makeCommit

  const run: TransactionsService["run"] = (body) =>
    Effect.gen(function* () {
      const retries = backoff.begin("write")
      const attempt = (scope: Scope.Scope) =>
        Effect.gen(function* () {
          const { txn, sorted } = buffer(yield* Scope.extend(snapshots.openLatest, scope))
          const result = yield* body(txn)
          return yield* Effect.either(Effect.as(commit(txn.snapshot, { mutations: Stream.succeed(sorted()) }), result))
        })
      while (true) {
        const committed = yield* Effect.scopedWith(attempt)
        if (Either.isRight(committed)) return committed.right
        const error = committed.left
        yield* error._tag === "WriteConflict" || error._tag === "TransactionAborted"
          ? retries.wait("conflict", error)
          : error
      }
    })

  const outcome: TransactionsService["outcome"] = (txn) =>
    Effect.gen(function* () {
      const hold = yield* Effect.either(guard.hold(txn.startTs))
      const found = yield* settle(router, txn, backoff.begin("cleanup"))
      // GC may have removed the record of a commit, and the store then reports a rollback.
      if (found._tag === "RolledBack") yield* Effect.flatMap(hold, ({ verify }) => verify)
      return found
    }).pipe(Effect.scoped)

  const lockPrimary: TransactionsService["lockPrimary"] = (snapshot, mutation, options) =>
    Effect.gen(function* () {
      const { key } = mutation
      yield* checkMutation(mutation) ?? Effect.void
      if (!leavesLock(mutation.op)) return yield* new InvalidMutation({ key, reason: "a check cannot be the primary" })
      yield* claim(snapshot)
      const primary = makePrimary(snapshot, key, options?.maxLifeMillis)
      yield* Effect.addFinalizer(() => primary.close)
      yield* passes.beginPrewrite(new BatchSize("fixed"), {}).send(primary.id, Packed.of(mutationPacking, [mutation]))
      yield* primary.keepAlive
      return { id: primary.id, commit: (beforeCommit) => phase("commitPrimary")(primary.commit(beforeCommit)) }
    })

  /** A write that prewrites in several calls goes on at the pace that the stores have shown. */
  const learntSizes = new WeakMap<TxnId, BatchSize>()
  function adaptiveSizeOf(txn: TxnId): BatchSize {
    const size = learntSizes.get(txn) ?? new BatchSize("adaptive")
    learntSizes.set(txn, size)
    return size
  }

  const prewrite: TransactionsService["prewrite"] = (txn, mutations, options = {}) =>
    Effect.gen(function* () {
      // Lock lifetimes need PD's clock, which this process may not have seen yet.
      yield* tso.next
      // A repeat must be cut as the first run was: unistore drops the new keys of a batch that also has locked ones.
      const size = options.batchSize === "adaptive" ? adaptiveSizeOf(txn) : new BatchSize("fixed")
      const { send, written } = passes.beginPrewrite(size, options)
      yield* sendAll(prewriteBatches(mutations, size, txn.primary), options, (batch) =>
        Effect.zipRight(send(txn, batch), passes.release(batch)),
      )
      return written()
    }).pipe(phase("prewrite"))

  const finish: TransactionsService["finish"] = (txn, decided, mutations, options = {}) => {
    const primary = placeOf(txn.primary)
    return passes.finish(txn, decided, mutations, (list, at) => !list.hasKey(at, primary), options)
  }

  return { run, commit, outcome, lockPrimary, prewrite, finish, presplit: yield* makePresplit }
})

/** Optimistic transactions over raw keys, by two-phase commit. */
export class Transactions extends Context.Tag("tistream/Transactions")<Transactions, TransactionsService>() {
  static readonly layer: Layer.Layer<Transactions, never, GcGuard | Effect.Effect.Context<typeof makeCommit>> =
    Layer.effect(Transactions, make)
}
