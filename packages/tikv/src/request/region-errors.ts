// What to do about each region error.
import type { RegionErrorKind } from "../errors.js"
import type * as errorpb from "../generated/errorpb.js"
import type { PolicyName } from "./backoff.js"

export interface Remedy {
  readonly kind: RegionErrorKind
  /** Send to the same replica again, try the next one, look the region up again, or give up. */
  readonly action: "resend" | "next" | "reload" | "fail"
  readonly policy: PolicyName
  /** A write that ends in this error may still have been applied. */
  readonly doubtful: boolean
}

const remedy = (kind: RegionErrorKind, action: Remedy["action"], policy: PolicyName = "region"): Remedy => ({
  kind,
  action,
  policy,
  doubtful: ["StaleCommand", "UndeterminedResult", "RegionNotFound", "Other"].includes(kind),
})

const remedies: Record<Exclude<keyof errorpb.Error, "message">, Remedy> = {
  undeterminedResult: remedy("UndeterminedResult", "reload"),
  notLeader: remedy("NotLeader", "next"),
  epochNotMatch: remedy("EpochNotMatch", "reload"),
  regionNotFound: remedy("RegionNotFound", "reload"),
  keyNotInRegion: remedy("KeyNotInRegion", "reload"),
  mismatchPeerId: remedy("MismatchPeerId", "reload"),
  storeNotMatch: remedy("StoreNotMatch", "reload"),
  bucketVersionNotMatch: remedy("BucketVersionNotMatch", "reload"),
  serverIsBusy: remedy("ServerIsBusy", "resend", "busy"),
  staleCommand: remedy("StaleCommand", "resend", "regionStarting"),
  maxTimestampNotSynced: remedy("MaxTimestampNotSynced", "resend"),
  readIndexNotReady: remedy("ReadIndexNotReady", "resend"),
  proposalInMergingMode: remedy("ProposalInMergingMode", "resend"),
  regionNotInitialized: remedy("RegionNotInitialized", "resend", "regionStarting"),
  dataIsNotReady: remedy("DataIsNotReady", "next"),
  diskFull: remedy("DiskFull", "resend", "diskFull"),
  recoveryInProgress: remedy("RecoveryInProgress", "reload", "recovery"),
  isWitness: remedy("IsWitness", "reload", "witness"),
  raftEntryTooLarge: remedy("RaftEntryTooLarge", "fail"),
  flashbackInProgress: remedy("FlashbackInProgress", "fail"),
  flashbackNotPrepared: remedy("FlashbackNotPrepared", "fail"),
}

const fields = Object.keys(remedies) as Array<keyof typeof remedies>
const other = remedy("Other", "next")

export function remedyFor(error: errorpb.Error): Remedy {
  const field = fields.find((name) => error[name] !== undefined)
  return field === undefined ? other : remedies[field]
}
