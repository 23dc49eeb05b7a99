/** An in-process cluster for tests: `tistream/testing`. */
export { type Embedded, EmbeddedCluster, type EmbeddedOptions } from "#embedded/cluster"
export { DumpError, ListenError, StorePanic } from "#embedded/errors"
export { fastForward } from "#embedded/fast-forward"
export { type ChaosKind, type ChaosOptions, chaosKinds } from "#embedded/faults/chaos"
export { Fault, type MethodName, type RegionErrorKind, type SeenCall } from "#embedded/faults/fault"
export type { Injection } from "#embedded/faults/injector"
export {
  type CommitMode,
  type OtherClient,
  OtherClientFailed,
  type OtherClientOptions,
  type Write,
} from "#embedded/faults/other-client"
export type { GcOptions, LockInfo } from "#embedded/storage/controls"
export type { RegionInfo } from "#embedded/topology/controls"
export { TestCluster, type TestClusterOptions, type TestClusterServices } from "./testing/test-cluster.js"
