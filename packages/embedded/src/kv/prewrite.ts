import * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { StorePanic } from "../errors.js"
import { KeyRefusal } from "../network/handler.js"
import { type Key, showKey, toKey } from "../storage/key.js"
import { type Lock, type Mvcc, visibleAt } from "../storage/mvcc.js"
import { latest, maxOf } from "../storage/timestamp.js"
import { abort, lockInfo, writeConflict } from "./key-errors.js"

const { Op, Assertion, AssertionLevel, PrewriteRequestPessimisticAction: PessimisticAction } = kvrpcpb

type Request = kvrpcpb.PrewriteRequest

const maxEncodedKeyBytes = 8192

/** The lock that each operation leaves. */
const lockKinds = new Map<number, Lock["kind"] | undefined>([
  [Op.Put, "put"],
  [Op.Insert, "put"],
  [Op.Del, "delete"],
  [Op.Lock, "lock"],
  [Op.CheckNotExists, undefined],
])

function checkShape({ op, key }: kvrpcpb.Mutation): void {
  if (!lockKinds.has(op)) throw new StorePanic({ reason: `a prewrite with the operation ${op}` })
  const size = (Math.floor(key.length / 8) + 1) * 9
  if (size > maxEncodedKeyBytes) throw abort(`KeyTooLarge { size: ${size}, limit: ${maxEncodedKeyBytes} }`)
}

/** Any newer record conflicts, even another transaction's lock or rollback record. */
function checkNoNewerRecord(mvcc: Mvcc, request: Request, key: Key, index: number): void {
  const { startVersion: startTs, forUpdateTs } = request
  const newest = mvcc.versions.get(key)
  if (newest === undefined) return
  const own = mvcc.recordOf(key, startTs)
  if (own !== undefined) throw writeConflict(key, toKey(request.primaryLock), startTs, own)
  if (forUpdateTs === 0n) {
    if (newest.commitTs > startTs) throw writeConflict(key, toKey(request.primaryLock), startTs, newest)
  } else if (
    request.pessimisticActions[index] === PessimisticAction.DO_PESSIMISTIC_CHECK &&
    newest.commitTs >= startTs
  ) {
    throw abort(`PessimisticLockNotFound { start_ts: ${startTs}, key: ${showKey(key)} }`)
  }
}

/** Throws if an insert meets a live key. A failed assertion is only returned, since conflicts are reported first. */
function checkExistence(mvcc: Mvcc, request: Request, key: Key, mutation: kvrpcpb.Mutation): KeyRefusal | undefined {
  const inserts = mutation.op === Op.Insert || mutation.op === Op.CheckNotExists
  const asserts = request.assertionLevel !== AssertionLevel.Off && mutation.assertion !== Assertion.None
  if (!inserts && !asserts) return undefined
  const current = visibleAt(mvcc.versions.get(key), latest)
  const exists = current?.kind === "put"
  if (inserts && exists) throw new KeyRefusal({ alreadyExist: { key: mutation.key } })
  if (!asserts || exists === (mutation.assertion === Assertion.Exist)) return undefined
  const existing = { existingStartTs: current?.startTs, existingCommitTs: current?.commitTs }
  const assertionFailed = { startTs: request.startVersion, key: mutation.key, assertion: mutation.assertion }
  return new KeyRefusal({ assertionFailed: { ...assertionFailed, ...existing } })
}

function writeLocks(mvcc: Mvcc, request: Request, keys: ReadonlyArray<Key>, toLock: ReadonlyArray<number>): Reply {
  const { startVersion: startTs, forUpdateTs, maxCommitTs } = request
  const earliestCommit = maxOf(maxOf(mvcc.maxTs, startTs, forUpdateTs) + 1n, request.minCommitTs)
  // Past `maxCommitTs` TiKV falls back to an ordinary two-phase commit.
  const decidesHere =
    (request.useAsyncCommit || request.tryOnePc) && (maxCommitTs === 0n || earliestCommit <= maxCommitTs)
  const asyncCommit = decidesHere && request.useAsyncCommit
  const onePhase = decidesHere && request.tryOnePc
  const primary = toKey(request.primaryLock)
  for (const index of toLock) {
    const key = keys[index]!
    const mutation = request.mutations[index]!
    const kind = lockKinds.get(mutation.op)
    if (kind === undefined) {
      mvcc.observe(startTs)
      continue
    }
    const own = mvcc.lockOf(key, startTs)
    const lock: Lock = {
      key,
      kind,
      value: kind === "put" ? mutation.value : undefined,
      primary,
      startTs,
      forUpdateTs,
      txnSize: request.txnSize,
      ttl: maxOf(request.lockTtl, own?.ttl ?? 0n),
      minCommitTs: maxOf(decidesHere ? earliestCommit : request.minCommitTs, own?.minCommitTs ?? 0n),
      asyncCommit,
      secondaries: asyncCommit && key === primary ? request.secondaries.map(toKey) : noKeys,
    }
    if (onePhase) mvcc.commitLock(lock, earliestCommit)
    else mvcc.locks.set(key, lock)
  }
  if (onePhase) return { onePcCommitTs: earliestCommit }
  if (!asyncCommit) return {}
  const lockedAt = keys.map((key) => mvcc.lockOf(key, startTs)?.minCommitTs ?? 0n)
  return { minCommitTs: lockedAt.reduce((a, b) => maxOf(a, b), 0n) }
}

type Reply = kvrpcpb.PrewriteResponseInit

const noKeys: ReadonlyArray<Key> = []

/** Locks all keys of the request, or none. `keys` are those of its mutations. */
export function prewrite(mvcc: Mvcc, request: Request, keys: ReadonlyArray<Key>): Reply {
  const startTs = request.startVersion
  request.mutations.forEach(checkShape)
  const errors: Array<kvrpcpb.KeyErrorInit> = []
  const toLock: Array<number> = []
  let failedAssertion: KeyRefusal | undefined
  for (const [index, key] of keys.entries()) {
    const record = mvcc.recordOf(key, startTs)
    // A repeat that arrives after the commit succeeds, and changes nothing.
    if (record !== undefined && record.kind !== "rollback") {
      return request.tryOnePc ? { onePcCommitTs: record.commitTs } : { minCommitTs: record.commitTs }
    }
    const lock = mvcc.locks.get(key)
    if (lock === undefined) {
      checkNoNewerRecord(mvcc, request, key, index)
      const failed = checkExistence(mvcc, request, key, request.mutations[index]!)
      failedAssertion ??= failed
      toLock.push(index)
    } else if (lock.startTs !== startTs) errors.push({ locked: lockInfo(lock) })
    else if (lock.kind === "pessimistic") {
      if (request.forUpdateTs === 0n) throw abort(`LockTypeNotMatch { key: ${showKey(key)}, pessimistic: true }`)
      toLock.push(index)
    }
  }
  if (errors.length > 0) return { errors }
  if (failedAssertion !== undefined) throw failedAssertion
  return writeLocks(mvcc, request, keys, toLock)
}
