import { Data } from "effect"
import { toHex } from "#core/codec/bytes"
import type { CorruptData } from "#core/errors"
import { showKey } from "./keys.js"
import { showTimestamp } from "./timestamp.js"

/** No PD leader answered before retries ran out. */
export class PdUnavailable extends Data.TaggedError("PdUnavailable")<{
  readonly endpoints: ReadonlyArray<string>
  readonly reason: string
}> {
  override get message(): string {
    return `Cannot reach PD at ${this.endpoints.join(", ")}: ${this.reason}`
  }
}

/** No store that holds the region answered before retries ran out. */
export class StoreUnavailable extends Data.TaggedError("StoreUnavailable")<{
  readonly address: string
  readonly reason: string
}> {
  override get message(): string {
    return `Cannot reach the store at ${this.address}: ${this.reason}`
  }
}

/** TiKV's names for region errors, and three of ours: `NoRegion`, `NoReplica` and `Other`. */
export type RegionErrorKind =
  | "NotLeader"
  | "RegionNotFound"
  | "KeyNotInRegion"
  | "EpochNotMatch"
  | "ServerIsBusy"
  | "StaleCommand"
  | "StoreNotMatch"
  | "RaftEntryTooLarge"
  | "MaxTimestampNotSynced"
  | "ReadIndexNotReady"
  | "ProposalInMergingMode"
  | "DataIsNotReady"
  | "RegionNotInitialized"
  | "DiskFull"
  | "RecoveryInProgress"
  | "FlashbackInProgress"
  | "FlashbackNotPrepared"
  | "IsWitness"
  | "MismatchPeerId"
  | "BucketVersionNotMatch"
  | "UndeterminedResult"
  | "NoRegion"
  | "NoReplica"
  | "Other"

/** A region could not serve a request, and retries ran out or could not help. */
export class RegionError extends Data.TaggedError("RegionError")<{
  readonly kind: RegionErrorKind
  /** 0 if no region was found. */
  readonly regionId: bigint
  readonly detail: string
}> {
  override get message(): string {
    const region = this.regionId === 0n ? "A region" : `Region ${this.regionId}`
    return `${region} cannot serve the request (${this.kind})${this.detail === "" ? "" : `: ${this.detail}`}`
  }
}

/** The request itself was refused, so sending it again would not help. */
export class RequestRejected extends Data.TaggedError("RequestRejected")<{ readonly reason: string }> {
  override get message(): string {
    return `The request was refused: ${this.reason}`
  }
}

/** Another transaction, which is still alive, kept a key locked for as long as we wait. */
export class LockTimeout extends Data.TaggedError("LockTimeout")<{
  readonly key: Uint8Array
  /** The start timestamp of the lock's transaction. */
  readonly lockTs: bigint
}> {
  override get message(): string {
    return `Gave up waiting for transaction ${this.lockTs}, which holds a lock on key ${showKey(this.key)}`
  }
}

/** Garbage collection has passed the snapshot, or may have. Nothing read after that point was handed out. */
export class GcExpired extends Data.TaggedError("GcExpired")<{
  readonly ts: bigint
  readonly reason: string
  /** The oldest timestamp that can still be read, if known. */
  readonly safePoint?: bigint
}> {
  override get message(): string {
    return `The snapshot of ${showTimestamp(this.ts)} is no longer safe from garbage collection: ${this.reason}`
  }
}

/** A snapshot was asked for at a time that PD's clock has not reached. */
export class FutureSnapshot extends Data.TaggedError("FutureSnapshot")<{
  readonly ts: bigint
  readonly now: bigint
}> {
  override get message(): string {
    return `Cannot read at ${showTimestamp(this.ts)}: the cluster's time is only ${showTimestamp(this.now)}`
  }
}

/** Another transaction wrote one of our keys after ours began. Nothing was written; it is safe to run again. */
export class WriteConflict extends Data.TaggedError("WriteConflict")<{
  readonly key: Uint8Array
  readonly startTs: bigint
  /** The start timestamp of the other transaction. */
  readonly conflictTs: bigint
}> {
  override get message(): string {
    return `Write conflict with transaction ${this.conflictTs} on key ${showKey(this.key)}; nothing was written`
  }
}

/** An `insert` or `checkNotExists` mutation met a live key. Nothing was written. */
export class KeyExists extends Data.TaggedError("KeyExists")<{ readonly key: Uint8Array }> {
  override get message(): string {
    return `The key ${showKey(this.key)} already exists`
  }
}

/** The transaction was rolled back before it could commit, usually after its locks expired. Safe to run again. */
export class TransactionAborted extends Data.TaggedError("TransactionAborted")<{
  readonly startTs: bigint
  readonly reason: string
}> {
  override get message(): string {
    return `Transaction ${this.startTs} was rolled back and nothing was written: ${this.reason}`
  }
}

/** Mutations that cannot be sent: too large, or out of order. Nothing was written. */
export class InvalidMutation extends Data.TaggedError("InvalidMutation")<{
  readonly key: Uint8Array
  readonly reason: string
}> {
  override get message(): string {
    return `Cannot write key ${showKey(this.key)}: ${this.reason}`
  }
}

/** The commit was sent but never answered. The write is whole or absent; `Transactions.outcome` tells which. */
export class CommitUndetermined extends Data.TaggedError("CommitUndetermined")<{
  readonly startTs: bigint
  readonly primary: Uint8Array
  readonly reason: string
}> {
  override get message(): string {
    const primary = toHex(this.primary)
    return `Transaction ${this.startTs} (primary key ${primary}) may or may not have committed: ${this.reason}`
  }
}

/** Certificates or keys that cannot be read or used. */
export class TlsError extends Data.TaggedError("TlsError")<{ readonly message: string }> {}

/** What any request can end in. */
export type ClusterError = PdUnavailable | StoreUnavailable | RegionError | RequestRejected | CorruptData

/** What a read at a snapshot can end in. */
export type ReadError = ClusterError | LockTimeout | GcExpired

/** After any of these the transaction has not committed and never will. */
export type WriteError = ReadError | WriteConflict | KeyExists | TransactionAborted | InvalidMutation
