import { Data, Duration, Effect, type Scope } from "effect"
import * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { commit, rollBack } from "../kv/finish.js"
import { lockInfo } from "../kv/key-errors.js"
import { lockPessimistically } from "../kv/pessimistic.js"
import { prewrite } from "../kv/prewrite.js"
import { heartbeat } from "../kv/status.js"
import { KeyRefusal } from "../network/handler.js"
import type { ClusterState } from "../state.js"
import { asBuffer, type Bytes, type Key, keyBytes, toKey } from "../storage/key.js"
import { get } from "../storage/reader.js"
import { maxOf, physicalMillis } from "../storage/timestamp.js"
import { commitTsOf } from "../storage/truth.js"

/** A key and its new value; null deletes it. */
export type Write = readonly [key: Bytes, value: Bytes | null]

/** The ways in which TiDB commits. */
export type CommitMode = "optimistic" | "pessimistic" | "async" | "onePhase"

/** What another client's transaction writes, and how it commits. */
export interface OtherClientOptions {
  /** Default "optimistic". */
  readonly mode?: CommitMode
  /** The first key is the primary. A function can read at the transaction's snapshot. */
  readonly writes: Iterable<Write> | ((read: (key: Bytes) => Buffer | undefined) => Iterable<Write>)
  /** How long its locks live. Default 3 s. */
  readonly ttl?: Duration.DurationInput
}

/** Another client's transaction met a lock or a conflict, or had been rolled back. It does not retry. */
export class OtherClientFailed extends Data.TaggedError("OtherClientFailed")<{ readonly message: string }> {}

type Step<A = void> = Effect.Effect<A, OtherClientFailed>

/**
 * A transaction of another client, such as TiDB, run one step at a time. Each step first takes those that must come
 * before it. To have the client die, take no further step.
 */
export interface OtherClient {
  readonly startTs: bigint
  /** Takes pessimistic locks, or shows a one-phase commit's locks for 100 ms. Nothing in the other modes. */
  readonly lock: Step
  readonly prewritePrimary: Step
  readonly prewriteSecondaries: Step
  /** After this, an async or one-phase commit has succeeded. */
  readonly prewrite: Step
  /** Gives the locks their TTL anew. */
  readonly heartbeat: Step
  /** Gives the commit timestamp. */
  readonly commitPrimary: Step<bigint>
  readonly commit: Step<bigint>
  readonly rollback: Step
  /** The commit timestamp if the transaction has committed, by its own steps or through a reader. */
  readonly committedAt: Effect.Effect<bigint | undefined>
}

const memoryLockMillis = 100

const step = <A>(run: () => A): Step<A> =>
  Effect.suspend(() => {
    try {
      return Effect.succeed(run())
    } catch (thrown) {
      if (!(thrown instanceof KeyRefusal)) throw thrown
      return new OtherClientFailed({ message: `Another client's transaction failed: ${Object.keys(thrown.error)[0]}` })
    }
  })

class ForeignTransaction {
  readonly startTs: bigint
  readonly keys: ReadonlyArray<Key>
  private readonly values: ReadonlyMap<Key, Buffer | null>
  private readonly mode: CommitMode
  private readonly ttlMillis: number
  private forUpdateTs = 0n
  private commitTs: bigint | undefined

  constructor(
    private readonly state: ClusterState,
    { writes, mode = "optimistic", ttl = "3 seconds" }: OtherClientOptions,
  ) {
    this.startTs = state.oracle.next()
    const pairs = [...(typeof writes === "function" ? writes((key) => this.read(key)) : writes)]
    if (pairs.length === 0) throw new KeyRefusal({ abort: "nothing to write" })
    this.values = new Map(
      pairs.map(([key, value]) => [toKey(key), value === null ? null : Buffer.from(asBuffer(value))]),
    )
    this.keys = [...this.values.keys()]
    this.mode = mode
    this.ttlMillis = Duration.toMillis(ttl)
  }

  lock(): void {
    if (this.mode !== "pessimistic" || this.forUpdateTs !== 0n) return
    // Locking as of the start keeps what was read there valid.
    const request = { ...this.request(this.keys), forUpdateTs: this.startTs }
    lockPessimistically(this.state.mvcc, request, this.keys)
    this.forUpdateTs = this.startTs
  }

  showMemoryLocks(): void {
    const { mvcc } = this.state
    const common = { primary: this.keys[0]!, startTs: this.startTs, forUpdateTs: 0n, txnSize: 1n, ttl: this.ttl() }
    const unstored = { minCommitTs: this.startTs + 1n, asyncCommit: false, secondaries: [], inMemory: true }
    for (const key of this.keys)
      mvcc.locks.setIfNotPresent(key, { ...common, ...unstored, key, kind: "put", value: undefined })
  }

  dropMemoryLocks(): void {
    const { locks } = this.state.mvcc
    for (const key of this.keys)
      if (locks.get(key)?.inMemory && locks.get(key)?.startTs === this.startTs) locks.delete(key)
  }

  prewrite(some: ReadonlyArray<Key>): void {
    this.lock()
    if (this.mode === "onePhase") this.dropMemoryLocks()
    const keys = this.mode === "onePhase" ? this.keys : some
    const [error] = prewrite(this.state.mvcc, this.request(keys), keys).errors ?? []
    if (error !== undefined) throw new KeyRefusal(error)
  }

  heartbeat(): void {
    heartbeat(this.state.mvcc, this.keys[0]!, this.startTs, this.ttl())
  }

  committedAt(): bigint | undefined {
    return this.commitTs ?? commitTsOf(this.state.mvcc, { primary: this.keys[0]!, startTs: this.startTs })
  }

  commit(keys: ReadonlyArray<Key>): bigint {
    if (this.committedAt() === undefined) this.prewrite(this.keys)
    const pushedTo = this.state.mvcc.lockOf(this.keys[0]!, this.startTs)?.minCommitTs ?? 0n
    const commitTs = this.committedAt() ?? maxOf(this.state.oracle.next(), pushedTo)
    commit(this.state.mvcc, keys, this.startTs, commitTs)
    this.commitTs = commitTs
    return commitTs
  }

  rollBack(): void {
    if (this.committedAt() !== undefined) throw new KeyRefusal({ abort: "already committed" })
    this.dropMemoryLocks()
    rollBack(this.state.mvcc, this.keys, this.startTs)
  }

  private read(key: Bytes): Buffer | undefined {
    this.state.mvcc.observe(this.startTs)
    const view = { ts: this.startTs, resolved: new Set<bigint>(), committed: new Set<bigint>(), ignoreLocks: false }
    const found = get(this.state.mvcc, toKey(key), view)
    if (found?.lock !== undefined) throw new KeyRefusal({ locked: lockInfo(found.lock) })
    return found && asBuffer(found.value)
  }

  private ttl(): bigint {
    return BigInt(Math.ceil(this.state.oracle.millis - physicalMillis(this.startTs) + this.ttlMillis))
  }

  private request(keys: ReadonlyArray<Key>): kvrpcpb.PrewriteRequest {
    const decidedByStores = this.mode === "async" || this.mode === "onePhase"
    return {
      mutations: keys.map((key) => {
        const value = this.values.get(key) ?? null
        const op = value === null ? kvrpcpb.Op.Del : kvrpcpb.Op.Put
        return { op, key: keyBytes(key), value: value ?? Buffer.alloc(0), assertion: kvrpcpb.Assertion.None }
      }),
      primaryLock: keyBytes(this.keys[0]!),
      startVersion: this.startTs,
      lockTtl: this.ttl(),
      txnSize: BigInt(this.keys.length),
      forUpdateTs: this.forUpdateTs,
      pessimisticActions: keys.map(() => kvrpcpb.PrewriteRequestPessimisticAction.DO_PESSIMISTIC_CHECK),
      // As in TiDB, a fresh timestamp keeps the commit after everything that has finished.
      minCommitTs: (decidedByStores ? this.state.oracle.next() : this.startTs) + 1n,
      maxCommitTs: 0n,
      useAsyncCommit: this.mode === "async",
      secondaries: this.mode === "async" ? this.keys.slice(1).map(keyBytes) : [],
      tryOnePc: this.mode === "onePhase",
      assertionLevel: kvrpcpb.AssertionLevel.Off,
    }
  }
}

export const beginOtherClient = (
  state: ClusterState,
  scope: Scope.Scope,
  options: OtherClientOptions,
): Step<OtherClient> =>
  step(() => {
    const txn = new ForeignTransaction(state, options)
    const dropLater = Effect.delay(
      Effect.sync(() => txn.dropMemoryLocks()),
      memoryLockMillis,
    )
    const showBriefly = Effect.sync(() => txn.showMemoryLocks()).pipe(
      Effect.zipLeft(Effect.forkIn(Effect.interruptible(dropLater), scope)),
    )
    return {
      startTs: txn.startTs,
      lock: options.mode === "onePhase" ? showBriefly : step(() => txn.lock()),
      prewritePrimary: step(() => txn.prewrite(txn.keys.slice(0, 1))),
      prewriteSecondaries: step(() => txn.prewrite(txn.keys.slice(1))),
      prewrite: step(() => txn.prewrite(txn.keys)),
      heartbeat: step(() => txn.heartbeat()),
      commitPrimary: step(() => txn.commit(txn.keys.slice(0, 1))),
      commit: step(() => txn.commit(txn.keys)),
      rollback: step(() => txn.rollBack()),
      committedAt: Effect.sync(() => txn.committedAt()),
    }
  })
