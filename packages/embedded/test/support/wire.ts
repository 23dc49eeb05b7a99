import { Effect } from "effect"
import { type Embedded, EmbeddedCluster, type EmbeddedOptions } from "#embedded/cluster"
import { toKey } from "#embedded/storage/key"
import * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { Tikv } from "#tikv/generated/tikvpb"
import type { Method } from "#tikv/proto/wire"

export const bytes = (text: string) => Buffer.from(text)

/** Speaks to a cluster in bare protobuf, with no retries, so that tests see each reply as it is. */
export function wireTo(cluster: Embedded) {
  const { nodes, regions, clusterId } = cluster.state

  const call = <A, AI, B, BI>(address: string, method: Method<A, AI, B, BI>, request: NoInfer<AI>) =>
    cluster.transport
      .call({ address, path: method.path, request: method.request.encode(request), timeoutMillis: 10_000 })
      .pipe(Effect.map(method.response.decode))

  const pd = <A, AI, B, BI>(method: Method<A, AI, B, BI>, request: NoInfer<Partial<AI>> = {}) =>
    Effect.suspend(() => call(nodes.pdLeader!.address, method, { header: { clusterId }, ...request } as AI))

  /** The route to the key's leader, or to its peer on a given store. */
  function routeTo(key: string | Uint8Array, storeId?: number) {
    const region = regions.holding(toKey(key))
    const peer = region.peers.find((candidate) => candidate.storeId === storeId) ?? region.leader!
    const context = {
      regionId: BigInt(region.id),
      regionEpoch: { version: BigInt(region.version) },
      peer: { id: BigInt(peer.id), storeId: BigInt(peer.storeId) },
    }
    return { address: nodes.store(peer.storeId)!.address, context }
  }

  const kv = <A, AI, B, BI>(
    key: string | Uint8Array,
    method: Method<A, AI, B, BI>,
    request: NoInfer<AI>,
    extra: kvrpcpb.ContextInit = {},
  ) =>
    Effect.suspend(() => {
      const { address, context } = routeTo(key)
      return call(address, method, { ...request, context: { ...context, ...extra } })
    })

  const get = (key: string, version: bigint, extra?: kvrpcpb.ContextInit) =>
    kv(key, Tikv.KvGet, { key: bytes(key), version }, extra)

  const prewrite = (keys: Array<string>, startVersion: bigint, rest: kvrpcpb.PrewriteRequestInit = {}) =>
    kv(keys[0]!, Tikv.KvPrewrite, {
      mutations: keys.map((key) => ({ op: kvrpcpb.Op.Put, key: bytes(key), value: bytes(`new ${key}`) })),
      primaryLock: bytes(keys[0]!),
      startVersion,
      lockTtl: 3000n,
      minCommitTs: startVersion + 1n,
      ...rest,
    })

  const commit = (keys: Array<string>, startVersion: bigint, commitVersion: bigint) =>
    kv(keys[0]!, Tikv.KvCommit, { keys: keys.map(bytes), startVersion, commitVersion })

  const rollBack = (keys: Array<string>, startVersion: bigint) =>
    kv(keys[0]!, Tikv.KvBatchRollback, { keys: keys.map(bytes), startVersion })

  return { call, pd, routeTo, kv, get, prewrite, commit, rollBack }
}

/** A cluster that holds the keys a to e, and the wire to it. */
export const smallCluster = (options: EmbeddedOptions = {}) =>
  Effect.map(
    EmbeddedCluster.make({ dump: [..."abcde"].map((key) => [key, `old ${key}`] as const), ...options }),
    (cluster) => ({ cluster, wire: wireTo(cluster) }),
  )
