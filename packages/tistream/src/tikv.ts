/**
 * Keys and bytes: snapshots and transactions on TiKV, with no notion of tables. `Cluster.layer` provides these
 * services too.
 *
 * @packageDocumentation
 */
export * from "#tikv/errors"
export { GcGuard } from "#tikv/gc/gc-guard"
export { type KeyRange, subtractRange } from "#tikv/keys"
export { layer, type TikvServices } from "#tikv/layer"
export type { KeyStoreFile, ReadOptions, ReplicaRole, TikvOptions, TlsOptions } from "#tikv/options"
export { Pd } from "#tikv/pd/pd"
export { Tso } from "#tikv/pd/tso"
export { Coprocessor, type CoprocessorPage, type CoprocessorRequest } from "#tikv/read/coprocessor"
export { type Snapshot, type SnapshotOptions, Snapshots } from "#tikv/read/snapshot"
export { RegionCache } from "#tikv/region/region-cache"
export { Backoff } from "#tikv/request/backoff"
export { millisOf, timestampAt } from "#tikv/timestamp"
export { grpcTransport } from "#tikv/transport/grpc"
export { type Call, Transport, TransportError } from "#tikv/transport/transport"
export { LockResolver } from "#tikv/txn/lock-resolver"
export type { Mutation } from "#tikv/txn/mutation"
export { type KvTransaction, Transactions } from "#tikv/txn/transactions"
