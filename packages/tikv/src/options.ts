import { Context, type Redacted } from "effect"

/** A replica's part in its region's Raft group. A learner holds the data but has no vote. */
export type ReplicaRole = "leader" | "follower" | "learner"

/** Counts the work of the reads that are given it. */
export interface ReadStats {
  /** Read requests sent to stores, retries included. */
  requests: number
  retries: number
  /** Keys that the stores went through. */
  keysScanned: number
  bytesReceived: number
}

export const makeReadStats = (): ReadStats => ({ requests: 0, retries: 0, keysScanned: 0, bytesReceived: 0 })

/** How reads are served. */
export interface ReadOptions {
  /** Default "low". */
  readonly priority?: "low" | "normal" | "high" | undefined
  /** Default "SI". "RC" reads past locks, so it can see part of a transaction that is still committing. */
  readonly isolation?: "SI" | "RC" | undefined
  /** Roles in order of preference; default `["leader"]`. The leader is always the last resort. */
  readonly replicas?: ReadonlyArray<ReplicaRole> | undefined
  /** Prefer stores that have all of these labels. */
  readonly labels?: Readonly<Record<string, string>> | undefined
  /** Lets a replica answer without asking its leader. Suits a snapshot some seconds in the past. */
  readonly stale?: boolean | undefined
  readonly stats?: ReadStats | undefined
}

/** A JKS, PKCS#12 or PEM file. Its format is told from its content. */
export interface KeyStoreFile {
  readonly path: string
  readonly password?: Redacted.Redacted<string> | undefined
}

/** TLS to PD and the stores. A key store beats the PEM files for the same purpose. */
export interface TlsOptions {
  /** PEM file of the authorities to trust. With neither this nor `trustStore`, Node's own list is used. */
  readonly caFile?: string | undefined
  /** PEM files of the client's certificate chain and key. */
  readonly certFile?: string | undefined
  readonly keyFile?: string | undefined
  readonly trustStore?: KeyStoreFile | undefined
  readonly keyStore?: KeyStoreFile | undefined
  /** How often the files are checked for new content. Default 10 s. */
  readonly reloadMillis?: number | undefined
  /** How long connections made with the old files stay open for calls in flight. Default 60 s. */
  readonly recycleMillis?: number | undefined
}

/** How to reach a cluster, and the limits of one client. */
export interface TikvOptions {
  /** PD endpoints: "host:port", "[::1]:2379" or a URL. The port defaults to 2379. */
  readonly pd: ReadonlyArray<string>
  /** From the host or "host:port" that the cluster advertises to the one that can be reached. */
  readonly hostMapping?: Readonly<Record<string, string>> | undefined
  readonly tls?: TlsOptions | undefined
  /** For one call to a store; default 10 s. A coprocessor page gets six times this, and a PD call at most 3 s. */
  readonly timeoutMillis?: number | undefined
  /** The largest reply. Default 2 GiB - 1. */
  readonly maxMessageBytes?: number | undefined
  /** The most coprocessor calls in flight, over all scans. Default 512. */
  readonly scanConcurrency?: number | undefined
  /** Defaults for every snapshot. */
  readonly read?: ReadOptions | undefined
  /** Limits over all reads and all writes. Default: none. */
  readonly readBytesPerSecond?: number | undefined
  readonly writeBytesPerSecond?: number | undefined
  /** Our name in TiKV's metrics, which show it after "external_". Default "tistream". */
  readonly requestSource?: string | undefined
  /** The longest that one snapshot holds garbage collection back. Default 24 h. */
  readonly maxGcHoldMillis?: number | undefined
}

/** The options, as a service that the other layers read. */
export class TikvConfig extends Context.Tag("tistream/TikvConfig")<TikvConfig, TikvOptions>() {}

export const DEFAULT_TIMEOUT_MILLIS = 10_000
