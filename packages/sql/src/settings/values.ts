import type { Duration, Redacted } from "effect"

/** Every setting, resolved. docs/settings.md gives the meaning, default and TiSpark key of each. */
export interface SettingValues {
  readonly pd: ReadonlyArray<string>
  readonly hostMapping: Readonly<Record<string, string>>
  readonly maxReplyBytes: number
  readonly callTimeout: Duration.Duration
  readonly requestSource: string
  readonly readBytesPerSecond: number
  readonly writeBytesPerSecond: number
  readonly maxGcHold: Duration.Duration

  readonly database: string | undefined
  readonly table: string | undefined
  readonly timeZone: string | undefined
  readonly databasePrefix: string
  readonly showRowId: boolean
  readonly newCollations: boolean | undefined
  readonly fileAccess: boolean
  readonly memoryLimit: number
  readonly tempDirectory: string | undefined

  readonly aggregatePushdown: boolean
  readonly pushdown: boolean
  readonly indexRead: boolean
  readonly neverPush: ReadonlyArray<string>
  readonly indexDowngradeThreshold: number
  readonly indexBatchSize: number
  readonly indexConcurrency: number
  readonly scanConcurrency: number
  readonly chunkRows: number
  readonly youngCollections: boolean
  readonly codec: "default" | "chunk" | "chblock"
  readonly streaming: boolean
  readonly priority: "low" | "normal" | "high"
  readonly isolation: "si" | "rc"
  readonly readEngines: ReadonlyArray<"tikv" | "tiflash">
  readonly replicaRoles: ReadonlyArray<"leader" | "follower" | "learner">
  readonly replicaLabels: Readonly<Record<string, string>>
  readonly staleRead: number | undefined

  readonly replace: boolean
  readonly skipCommitSecondaries: boolean
  readonly regionSplit: boolean
  readonly regionSplitCount: number
  readonly maxWriteTime: Duration.Duration
  readonly writeConcurrency: number
  readonly skipTableLock: boolean
  readonly allowSparkSqlWrites: boolean

  readonly tls: boolean
  readonly tlsCa: string | undefined
  readonly tlsCertificate: string | undefined
  readonly tlsKey: string | undefined
  readonly keyStores: boolean
  readonly trustStore: string | undefined
  readonly trustStorePassword: Redacted.Redacted | undefined
  readonly keyStore: string | undefined
  readonly keyStorePassword: Redacted.Redacted | undefined
  readonly tlsReloadInterval: Duration.Duration
  readonly connectionRecycleTime: Duration.Duration

  readonly tidbHost: string | undefined
  readonly tidbPort: number
  readonly tidbUser: string
  readonly tidbPassword: Redacted.Redacted | undefined
  readonly tidbTls: boolean
  readonly tidbVerify: boolean
  readonly tidbTrustStore: string | undefined
  readonly tidbTrustStorePassword: Redacted.Redacted | undefined
  readonly tidbKeyStore: string | undefined
  readonly tidbKeyStorePassword: Redacted.Redacted | undefined

  readonly checkPrivileges: boolean
  readonly authHost: string | undefined
  readonly authPort: number | undefined
  readonly authUser: string | undefined
  readonly authPassword: Redacted.Redacted | undefined
  readonly grantRefreshInterval: Duration.Duration
}

export type SettingName = keyof SettingValues

type Loosened<A> = A extends Redacted.Redacted ? A | string : A extends Duration.Duration ? Duration.DurationInput : A

/** Settings as code gives them: any subset, with plain strings allowed for secrets and "10 seconds" for durations. */
export type Options = { readonly [Name in SettingName]?: Loosened<SettingValues[Name]> | undefined } & {
  /** Settings by their TiSpark keys. The typed options beat them. */
  readonly conf?: Readonly<Record<string, string>> | undefined
}
