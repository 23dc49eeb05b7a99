import type * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { Tikv } from "#tikv/generated/tikvpb"
import { StorePanic } from "../errors.js"
import { RegionRefusal, type StoreHandler, storeHandler } from "../network/handler.js"
import { entriesIn } from "../storage/sorted-map.js"
import { regionMessage } from "../topology/messages.js"
import type { Region } from "../topology/regions.js"
import { admitWrite, observe } from "./admission.js"
import { commit, rollBack } from "./finish.js"
import { lockPessimistically, unlockPessimistic } from "./pessimistic.js"
import { prewrite } from "./prewrite.js"
import { checkSecondaryLocks, checkTxnStatus, heartbeat } from "./status.js"

const maxRaftEntryBytes = 8 * 2 ** 20
const lockOverheadBytes = 40

/** Every lock holds the primary key, so the raft entry is larger than the request. */
function checkEntrySize(region: Region, request: kvrpcpb.PrewriteRequest): void {
  const perLock = request.primaryLock.length + lockOverheadBytes
  const size = request.mutations.reduce((sum, { key, value }) => sum + key.length + value.length + perLock, 0)
  if (size <= maxRaftEntryBytes) return
  const raftEntryTooLarge = { regionId: BigInt(region.id), entrySize: BigInt(size) }
  throw new RegionRefusal({ message: "raft entry is too large", raftEntryTooLarge })
}

const keysOf = (mutations: ReadonlyArray<kvrpcpb.Mutation>): Array<Uint8Array> => mutations.map(({ key }) => key)

const kvPrewrite = storeHandler(Tikv.KvPrewrite, (call, request) => {
  const { region, keys } = admitWrite(call, request.context, keysOf(request.mutations))
  checkEntrySize(region, request)
  return prewrite(call.state.mvcc, request, keys)
})

const kvCommit = storeHandler(Tikv.KvCommit, (call, { context, keys, startVersion, commitVersion }) => {
  commit(call.state.mvcc, admitWrite(call, context, keys).keys, startVersion, commitVersion)
  return { commitVersion }
})

const kvBatchRollback = storeHandler(Tikv.KvBatchRollback, (call, { context, keys, startVersion }) => {
  rollBack(call.state.mvcc, admitWrite(call, context, keys).keys, startVersion)
  return {}
})

const kvPessimisticLock = storeHandler(Tikv.KvPessimisticLock, (call, request) => {
  lockPessimistically(call.state.mvcc, request, admitWrite(call, request.context, keysOf(request.mutations)).keys)
  return {}
})

const kvPessimisticRollback = storeHandler(Tikv.KVPessimisticRollback, (call, request) => {
  const { keys } = admitWrite(call, request.context, request.keys)
  unlockPessimistic(call.state.mvcc, keys, request.startVersion, request.forUpdateTs)
  return {}
})

const kvTxnHeartBeat = storeHandler(Tikv.KvTxnHeartBeat, (call, request) => {
  const { keys } = admitWrite(call, request.context, [request.primaryLock])
  return { lockTtl: heartbeat(call.state.mvcc, keys[0]!, request.startVersion, request.adviseLockTtl) }
})

const kvCheckTxnStatus = storeHandler(Tikv.KvCheckTxnStatus, (call, request) => {
  const { keys } = admitWrite(call, request.context, [request.primaryKey])
  for (const ts of [request.lockTs, request.callerStartTs, request.currentTs]) observe(call.state, ts)
  return checkTxnStatus(call.state.mvcc, keys[0]!, request)
})

const kvCheckSecondaryLocks = storeHandler(Tikv.KvCheckSecondaryLocks, (call, { context, keys, startVersion }) => {
  const admitted = admitWrite(call, context, keys)
  observe(call.state, startVersion)
  return checkSecondaryLocks(call.state.mvcc, admitted.keys, startVersion)
})

// The store trusts the caller's verdict. Without keys it sweeps the region.
const kvResolveLock = storeHandler(Tikv.KvResolveLock, (call, request) => {
  const { startVersion: startTs, commitVersion: commitTs } = request
  if (request.keys.length > 0 && startTs === 0n)
    throw new StorePanic({ reason: "ResolveLock with keys and no start ts" })
  const { mvcc } = call.state
  const { region, keys: named } = admitWrite(call, request.context, request.keys)
  const swept = (): Array<string> =>
    entriesIn(mvcc.locks, region).flatMap(([key, lock]) => (lock.startTs === startTs && !lock.inMemory ? [key] : []))
  const keys = named.length > 0 ? named : swept()
  if (commitTs === 0n) rollBack(mvcc, keys, startTs)
  else commit(mvcc, keys, startTs, commitTs)
  return {}
})

const splitRegion = storeHandler(Tikv.SplitRegion, (call, { context, splitKeys }) => {
  const { region, keys } = admitWrite(call, context, splitKeys)
  const inside = [...new Set(keys)].filter((key) => key !== region.start).sort()
  if (inside.length === 0 || keys.includes("")) throw new RegionRefusal({ message: "no valid key found for split" })
  return { regions: call.state.regions.split(region, inside).map(regionMessage) }
})

export const writeHandlers: ReadonlyArray<StoreHandler> = [
  kvPrewrite,
  kvCommit,
  kvBatchRollback,
  kvPessimisticLock,
  kvPessimisticRollback,
  kvTxnHeartBeat,
  kvCheckTxnStatus,
  kvCheckSecondaryLocks,
  kvResolveLock,
  splitRegion,
]
