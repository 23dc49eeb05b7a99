import * as pdpb from "#tikv/generated/pdpb"
import type { Method } from "#tikv/proto/wire"
import { GrpcStatus } from "#tikv/transport/transport"
import { type Handler, handler, type PdCall, StatusReply } from "../network/handler.js"
import { decodeKey, encodeKey, type Key, toKey } from "../storage/key.js"
import { logicalLimit } from "../storage/timestamp.js"
import { peerMessage, regionMessage, serverVersion, storeMessage } from "../topology/messages.js"
import type { PdMember } from "../topology/nodes.js"
import { lastIndexWhere, type Region } from "../topology/regions.js"
import { gcWorker } from "./safe-points.js"

const { PD, ErrorType } = pdpb

/** Thrown for a failure that PD reports in the header of an otherwise successful reply. */
class HeaderError {
  constructor(
    readonly message: string,
    readonly type: pdpb.ErrorType = ErrorType.UNKNOWN,
  ) {}
}

/** A call that only the leader serves, and only for its own cluster. */
const leaderHandler = <Request extends { header?: pdpb.RequestHeader | undefined }, Init, Response, ResponseInit>(
  method: Method<Request, Init, Response, ResponseInit>,
  answer: (call: PdCall, request: Request) => NoInfer<ResponseInit>,
): Handler<PdCall> =>
  handler(method, (call: PdCall, request) => {
    const { clusterId, nodes } = call.state
    if (call.member !== nodes.pdLeader) {
      throw new StatusReply(method.streaming ? GrpcStatus.Unknown : GrpcStatus.Unavailable, "not leader")
    }
    if (request.header?.clusterId !== clusterId) {
      const details = `mismatch cluster id, need ${clusterId} but got ${request.header?.clusterId ?? 0}`
      throw new StatusReply(GrpcStatus.FailedPrecondition, details)
    }
    try {
      if (call.confusion === "headerError") throw new HeaderError("rate limit exceeded")
      return { ...answer(call, request), header: { clusterId } }
    } catch (error) {
      if (!(error instanceof HeaderError)) throw error
      return { header: { clusterId, error } } as ResponseInit
    }
  })

const getMembers = handler(PD.GetMembers, ({ state: { nodes, clusterId } }: PdCall) => {
  const message = (member: PdMember): pdpb.MemberInit => ({
    name: `embedded-pd-${member.id}`,
    memberId: BigInt(member.id),
    clientUrls: [`${nodes.scheme}://${nodes.advertise(member.address)}`],
    binaryVersion: `v${serverVersion}`,
  })
  return {
    header: { clusterId },
    members: nodes.members.map(message),
    leader: nodes.pdLeader && message(nodes.pdLeader),
    // The two leaders can differ, and a client that follows this one must find out.
    etcdLeader: message(nodes.members.at(-1)!),
  }
})

const tso = leaderHandler(PD.Tso, ({ state }, { count }) => {
  if (count === 0 || count >= logicalLimit) throw new StatusReply(GrpcStatus.Unknown, `cannot give ${count} timestamps`)
  const { physical, logical } = state.oracle.reserve(count)
  return { count, timestamp: { physical: BigInt(physical), logical: BigInt(logical) } }
})

const getStore = leaderHandler(PD.GetStore, ({ state: { nodes } }, { storeId }) => {
  const store = nodes.store(Number(storeId))
  if (store === undefined) throw new HeaderError(`invalid store ID ${storeId}, not found`)
  return { store: storeMessage(nodes, store) }
})

const getAllStores = leaderHandler(PD.GetAllStores, ({ state: { nodes } }) => ({
  stores: nodes.stores.map((store) => storeMessage(nodes, store)),
}))

/** The regions from the one that holds an encoded key onwards, as this PD believes them to be. */
function regionsFrom({ state, confusion }: PdCall, encodedKey: Key, limit: number): ReadonlyArray<Region> {
  const known = confusion === "staleRegions" ? state.regions.history[0]! : state.regions.all
  const first = lastIndexWhere(known, (region) => region.start === "" || encodeKey(region.start) <= encodedKey)
  const regions = known.slice(first, limit > 0 ? first + limit : undefined)
  return confusion === "unknownLeader" ? regions.map((region) => ({ ...region, leader: undefined })) : regions
}

const downPeers = ({ state }: PdCall, region: Region): Array<pdpb.PeerStatsInit> =>
  region.peers.flatMap((peer) => {
    const { stoppedAt } = state.nodes.store(peer.storeId)!
    const seconds = stoppedAt === undefined ? 0 : Math.floor((state.now() - stoppedAt) / 1000)
    // A leader reports a peer as down only after it has long been silent.
    return seconds >= 600 ? [{ peer: peerMessage(peer), downSeconds: BigInt(seconds) }] : []
  })

const getRegion = leaderHandler(PD.GetRegion, (call, { regionKey }) => {
  if (call.confusion === "regionHole") return {}
  const region = regionsFrom(call, toKey(regionKey), 1)[0]!
  const leader = region.leader && peerMessage(region.leader)
  return { region: regionMessage(region), leader, downPeers: downPeers(call, region) }
})

const scanRegions = leaderHandler(PD.ScanRegions, (call, { startKey, endKey, limit }) => {
  const end = toKey(endKey)
  const found = regionsFrom(call, toKey(startKey), limit).filter(
    (region) => end === "" || region.start === "" || encodeKey(region.start) < end,
  )
  const hole = call.confusion === "regionHole" ? (found.length - 1) >> 1 : -1
  const regions = found
    .filter((_, index) => index !== hole)
    .map((region) => ({
      region: regionMessage(region),
      leader: region.leader === undefined ? {} : peerMessage(region.leader),
      downPeers: downPeers(call, region),
    }))
  return { regions, regionMetas: regions.map(({ region }) => region), leaders: regions.map(({ leader }) => leader) }
})

const getGcSafePoint = leaderHandler(PD.GetGCSafePoint, ({ state }) => ({ safePoint: state.safePoints.collected }))

const updateServiceSafePoint = leaderHandler(PD.UpdateServiceGCSafePoint, ({ state }, request) => {
  const serviceId = request.serviceId.toString()
  if (serviceId === "" || serviceId === gcWorker) {
    throw new StatusReply(GrpcStatus.Unknown, `the service id "${serviceId}" is not yours to use`)
  }
  const least = state.safePoints.update(serviceId, request.safePoint, Number(request.ttl))
  const seconds = (least.expiresAt - state.now()) / 1000
  const ttl = seconds < Number.MAX_SAFE_INTEGER ? BigInt(Math.floor(seconds)) : 2n ** 63n - 1n
  return { serviceId: Buffer.from(least.serviceId), ttl, minSafePoint: least.safePoint }
})

const splitRegions = leaderHandler(PD.SplitRegions, ({ state }, { splitKeys }) => {
  const keys = splitKeys.flatMap((key) => decodeKey(toKey(key)) ?? [])
  const former = new Set(state.regions.all.map((region) => region.id))
  const created = state.regions.splitAt(keys).filter((region) => !former.has(region.id))
  const finishedPercentage = BigInt(Math.floor((100 * keys.length) / Math.max(1, splitKeys.length)))
  return { finishedPercentage, regionsId: created.map((region) => BigInt(region.id)) }
})

const scatterRegion = leaderHandler(PD.ScatterRegion, ({ state }, { regionsId }) => {
  const found = [...new Set(regionsId)].flatMap((id) => state.regions.withId(Number(id)) ?? [])
  for (const region of found) state.regions.scatter(region)
  return { finishedPercentage: BigInt(Math.floor((100 * found.length) / Math.max(1, regionsId.length))) }
})

// A scatter takes no time here, so no operator is ever running.
const getOperator = leaderHandler(PD.GetOperator, () => {
  throw new HeaderError("Not Found", ErrorType.REGION_NOT_FOUND)
})

export const pdHandlers: ReadonlyArray<Handler<PdCall>> = [
  getMembers,
  tso,
  getStore,
  getAllStores,
  getRegion,
  scanRegions,
  getGcSafePoint,
  updateServiceSafePoint,
  splitRegions,
  scatterRegion,
  getOperator,
]
