import type * as errorpb from "#tikv/generated/errorpb"

const byKind = {
  NotLeader: (regionId) => ({ notLeader: { regionId } }),
  EpochNotMatch: () => ({ epochNotMatch: {} }),
  RegionNotFound: (regionId) => ({ regionNotFound: { regionId } }),
  KeyNotInRegion: (regionId) => ({ keyNotInRegion: { regionId } }),
  MismatchPeerId: () => ({ mismatchPeerId: {} }),
  StoreNotMatch: () => ({ storeNotMatch: {} }),
  ServerIsBusy: () => ({ serverIsBusy: { reason: "scheduler is busy" } }),
  StaleCommand: () => ({ staleCommand: {} }),
  MaxTimestampNotSynced: () => ({ maxTimestampNotSynced: {} }),
  ReadIndexNotReady: (regionId) => ({ readIndexNotReady: { regionId } }),
  ProposalInMergingMode: (regionId) => ({ proposalInMergingMode: { regionId } }),
  RegionNotInitialized: (regionId) => ({ regionNotInitialized: { regionId } }),
  DataIsNotReady: (regionId) => ({ dataIsNotReady: { regionId } }),
  DiskFull: () => ({ diskFull: { reason: "the disk is almost full" } }),
  RecoveryInProgress: (regionId) => ({ recoveryInProgress: { regionId } }),
  IsWitness: (regionId) => ({ isWitness: { regionId } }),
  BucketVersionNotMatch: () => ({ bucketVersionNotMatch: { version: 1n } }),
  RaftEntryTooLarge: (regionId) => ({ raftEntryTooLarge: { regionId } }),
  FlashbackInProgress: (regionId) => ({ flashbackInProgress: { regionId } }),
  FlashbackNotPrepared: (regionId) => ({ flashbackNotPrepared: { regionId } }),
  UndeterminedResult: () => ({ undeterminedResult: { message: "the outcome of the write is unknown" } }),
  /** Only `message` is set, as by a store that is closing. */
  MessageOnly: () => ({}),
} satisfies Record<string, (regionId: bigint) => errorpb.ErrorInit>

/** The region errors that a store can be made to answer with. */
export type RegionErrorKind = keyof typeof byKind

export const regionErrorKinds = Object.keys(byKind) as ReadonlyArray<RegionErrorKind>

/** The errors after which a write may have been applied all the same. */
export const leavesOutcomeOpen = (kind: RegionErrorKind): boolean =>
  kind === "StaleCommand" || kind === "UndeterminedResult"

export const regionErrorOf = (kind: RegionErrorKind, regionId: bigint): errorpb.ErrorInit => ({
  message: `${kind} (injected)`,
  ...byKind[kind](regionId),
})
