import type * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { Tikv } from "#tikv/generated/tikvpb"
import { KeyRefusal, type StoreHandler, storeHandler } from "../network/handler.js"
import { covers, keyBytes, type Span, showKey, toKey } from "../storage/key.js"
import { type Found, get, scan } from "../storage/reader.js"
import { entriesIn } from "../storage/sorted-map.js"
import type { Region } from "../topology/regions.js"
import { admitRead, admitWrite, checkKeysIn } from "./admission.js"
import { abort, lockInfo } from "./key-errors.js"

/** A stored lock comes in place of its pair, with no key. One in memory fails the whole request. */
function pairOf(found: Found, keyOnly: boolean): kvrpcpb.KvPairInit {
  if (found.lock === undefined) return { key: keyBytes(found.key), value: keyOnly ? undefined : found.value }
  if (found.lock.inMemory) throw new KeyRefusal({ locked: lockInfo(found.lock) })
  return { error: { locked: lockInfo(found.lock) } }
}

/** An open end stops at the region's boundary. A stated one beyond it is an error, and not a region error. */
function spanWithin(region: Region, lower: Uint8Array, upper: Uint8Array): Span {
  const span = { start: toKey(lower) || region.start, end: toKey(upper) || region.end }
  if (covers(region, span)) return span
  throw abort(`InvalidReqRange: [${showKey(span.start)}, ${showKey(span.end)}) reaches outside region ${region.id}`)
}

const kvGet = storeHandler(Tikv.KvGet, (call, request) => {
  const { region, view } = admitRead(call, request.context, request.version)
  const key = toKey(request.key)
  checkKeysIn(region, [key])
  const found = get(call.state.mvcc, key, view)
  if (found?.lock !== undefined) return { error: { locked: lockInfo(found.lock) } }
  return found === undefined ? { notFound: true } : { value: found.value }
})

const kvBatchGet = storeHandler(Tikv.KvBatchGet, (call, request) => {
  const { region, view } = admitRead(call, request.context, request.version)
  const keys = request.keys.map(toKey)
  checkKeysIn(region, keys)
  return { pairs: keys.flatMap((key) => get(call.state.mvcc, key, view) ?? []).map((found) => pairOf(found, false)) }
})

const kvScan = storeHandler(Tikv.KvScan, (call, request) => {
  const { region, view } = admitRead(call, request.context, request.version)
  const { startKey, endKey, reverse } = request
  const span = reverse ? spanWithin(region, endKey, startKey) : spanWithin(region, startKey, endKey)
  const next = scan(call.state.mvcc, span, view, reverse)
  const pairs: Array<kvrpcpb.KvPairInit> = []
  while (pairs.length < request.limit) {
    const found = next()
    if (found === undefined) break
    pairs.push(pairOf(found, request.keyOnly))
  }
  return { pairs }
})

const kvScanLock = storeHandler(Tikv.KvScanLock, (call, request) => {
  const { region } = admitWrite(call, request.context, [])
  const [start, end] = [toKey(request.startKey), toKey(request.endKey)]
  const locks = entriesIn(call.state.mvcc.locks, region)
    .map(([, lock]) => lock)
    .filter(
      ({ key, startTs, inMemory }) =>
        key >= start && (end === "" || key < end) && startTs <= request.maxVersion && !inMemory,
    )
  return { locks: locks.slice(0, request.limit || undefined).map(lockInfo) }
})

export const readHandlers: ReadonlyArray<StoreHandler> = [kvGet, kvBatchGet, kvScan, kvScanLock]
