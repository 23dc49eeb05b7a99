import {
  address,
  bytes,
  duration,
  durationOrZero,
  flag,
  functionName,
  hostPairs,
  integer,
  type Kind,
  labels,
  listOf,
  oneOf,
  orEmpty,
  secret,
  text,
  timeZone,
} from "./kinds.js"
import type { SettingName, SettingValues } from "./values.js"

export interface Setting<A> {
  /** The heading under which the settings page lists it. */
  readonly group: string
  readonly key: string
  readonly kind: Kind<A>
  /** The default, as a user would write it. */
  readonly fallback: string | undefined
  readonly about: string
}

const inGroup =
  (group: string) =>
  <A>(key: string, kind: Kind<A>, fallback: string | undefined, about: string): Setting<A> => ({
    group,
    key,
    kind,
    fallback,
    about,
  })

const cluster = inGroup("Cluster")
const session = inGroup("Sessions")
const reading = inGroup("Reading")
const writing = inGroup("Writing")
const tls = inGroup("TLS to PD and TiKV")
const tidb = inGroup("TiDB")
const privileges = inGroup("Privileges")

/** The one table of settings. The code reads by it, and the settings page is generated from it. */
// biome-ignore format: a table reads best with a line for each row
export const settingTable: { readonly [Name in SettingName]: Setting<SettingValues[Name]> } = {
  pd: cluster("spark.tispark.pd.addresses", listOf(address), "", "PD endpoints"),
  hostMapping: cluster("spark.tispark.host_mapping", hostPairs, "", "Replaces the hosts that a cluster advertises with ones you can reach: `inner:outer;inner:outer`, or `inner:port=outer:port`"),
  maxReplyBytes: cluster("spark.tispark.grpc.framesize", bytes(1024), "2147483647", "The largest reply"),
  callTimeout: cluster("spark.tispark.grpc.timeout_in_sec", duration, "10s", "How long one call may take"),
  requestSource: cluster("spark.tistream.request_source", text, "tistream", "Our name in TiKV's metrics"),
  readBytesPerSecond: cluster("spark.tistream.read_rate_limit", bytes(0), "0", "Bytes read per second by this process; 0 is no limit"),
  writeBytesPerSecond: cluster("spark.tistream.write_rate_limit", bytes(0), "0", "Bytes written per second by this process; 0 is no limit"),
  maxGcHold: cluster("spark.tistream.max_gc_hold", duration, "24h", "The longest that one snapshot or write holds garbage collection back; also `spark.tispark.gc_max_wait_time`"),

  database: session("spark.tispark.database", text, undefined, "The database of tables that are named without one"),
  table: session("spark.tispark.table", text, undefined, "The table, in the options of `USING tidb` and of Spark's reader and writer"),
  timeZone: session("spark.tistream.time_zone", timeZone, undefined, "The zone of TIMESTAMP values and NOW(); UTC when not set, never the process's zone"),
  databasePrefix: session("spark.tispark.db_prefix", text, "", "Put before the names of TiDB's databases"),
  showRowId: session("spark.tispark.show_rowid", flag, "false", "Show `_tidb_rowid` among a table's columns"),
  newCollations: session("spark.tispark.new_collation_enable", orEmpty(flag), undefined, "Overrides what the cluster says of new collations"),
  fileAccess: session("spark.tistream.file_access", flag, "false", "Let SQL read local files; the CLI turns it on"),
  memoryLimit: session("spark.tistream.memory_limit", bytes(16 * 2 ** 20), "2GiB", "Memory for one statement's joins and sorts, beyond which they spill to disk"),
  tempDirectory: session("spark.tistream.temp_directory", text, undefined, "Where private spill folders are made; the system's when not set"),

  pushdown: reading("spark.tistream.plan.allow_pushdown", flag, "true", "Run filters, aggregates and limits in the stores"),
  aggregatePushdown: reading("spark.tispark.plan.allow_agg_pushdown", flag, "true", "Run aggregates in the stores"),
  indexRead: reading("spark.tispark.plan.allow_index_read", flag, "true", "Use secondary indexes"),
  neverPush: reading("spark.tispark.plan.unsupported_pushdown_exprs", listOf(functionName), "", "Functions never to push"),
  indexDowngradeThreshold: reading("spark.tispark.plan.downgrade.index_threshold", integer(0), "1000000000", "Index hits in a region beyond which it is scanned instead"),
  indexBatchSize: reading("spark.tispark.index.scan_batch_size", integer(1), "20000", "Rows in one index lookup"),
  indexConcurrency: reading("spark.tispark.index.scan_concurrency", integer(1), "5", "Index lookups in flight"),
  scanConcurrency: reading("spark.tispark.table.scan_concurrency", integer(1), "512", "The cap on scans in flight, shared by all queries"),
  chunkRows: reading("spark.tispark.coprocessor.chunk_batch_size", integer(1), "1024", "The most rows in one chunk of a scan"),
  youngCollections: reading("spark.tistream.young_collections", flag, "true", "From Node 24 on, let a bulk scan have V8 collect the young generation"),
  codec: reading("spark.tispark.coprocess.codec_format", oneOf("default", "chunk", "chblock"), "chblock", "`default` asks for datum rows; the others both ask for chunks"),
  streaming: reading("spark.tispark.coprocess.streaming", flag, "false", "Accepted for TiSpark's sake; scans always stream"),
  priority: reading("spark.tispark.request.command.priority", oneOf("low", "normal", "high"), "low", "The priority of our requests in TiKV"),
  isolation: reading("spark.tispark.request.isolation.level", oneOf("si", "rc"), "si", "`rc` reads past locks, and so gives up the single snapshot"),
  readEngines: reading("spark.tispark.isolation_read_engines", listOf(oneOf("tikv", "tiflash"), 1), "tikv,tiflash", "Engines that may serve reads"),
  replicaRoles: reading("spark.tispark.replica_read", listOf(oneOf("leader", "follower", "learner"), 1), "leader", "Replicas to read from, in order of preference"),
  replicaLabels: reading("spark.tispark.replica_read.label", labels, "", "Labels that a preferred store must all have"),
  staleRead: reading("spark.tispark.stale_read", orEmpty(integer(1)), undefined, "Read data and schema as of this time, in epoch milliseconds; empty text turns it off"),

  replace: writing("spark.tispark.replace", flag, "false", "Overwrite rows that share a primary or unique key, instead of failing"),
  skipCommitSecondaries: writing("spark.tispark.skipCommitSecondaryKey", flag, "false", "Leave secondary keys for readers to finish"),
  regionSplit: writing("spark.tispark.enableRegionSplit", flag, "true", "Split and scatter regions before a large write"),
  regionSplitCount: writing("spark.tispark.regionSplitNum", integer(0), "0", "How many regions to split into; 0 goes by size"),
  maxWriteTime: writing("spark.tispark.lockTTLSeconds", duration, "3600", "The longest that heartbeats keep a write alive"),
  writeConcurrency: writing("spark.tispark.writeConcurrency", integer(0), "0", "Write requests in flight; 0 lets tistream choose"),
  skipTableLock: writing("spark.tispark.write.without_lock_table", flag, "false", "Skip the table lock, which is taken when TiDB is configured and has `enable-table-lock` on"),
  allowSparkSqlWrites: writing("spark.tispark.write.allow_spark_sql", flag, "false", "In Spark, allow writes from SQL"),

  tls: tls("spark.tispark.tikv.tls_enable", flag, "false", "Use TLS"),
  tlsCa: tls("spark.tispark.tikv.trust_cert_collection", orEmpty(text), undefined, "PEM file of the CAs to trust"),
  tlsCertificate: tls("spark.tispark.tikv.key_cert_chain", orEmpty(text), undefined, "PEM file of our certificate chain"),
  tlsKey: tls("spark.tispark.tikv.key_file", orEmpty(text), undefined, "PEM file of our private key"),
  keyStores: tls("spark.tispark.tikv.jks_enable", flag, "false", "Use TLS with the key stores below, which beat the PEM files"),
  trustStore: tls("spark.tispark.tikv.jks_trust_path", orEmpty(text), undefined, "JKS or PKCS#12 file of the CAs to trust"),
  trustStorePassword: tls("spark.tispark.tikv.jks_trust_password", secret, undefined, "Its password"),
  keyStore: tls("spark.tispark.tikv.jks_key_path", orEmpty(text), undefined, "JKS or PKCS#12 file of our key and certificate"),
  keyStorePassword: tls("spark.tispark.tikv.jks_key_password", secret, undefined, "Its password"),
  tlsReloadInterval: tls("spark.tispark.tikv.tls_reload_interval", durationOrZero, "10s", "How often the files are checked for new certificates; 0 is never"),
  connectionRecycleTime: tls("spark.tispark.tikv.conn_recycle_time", duration, "60s", "How long connections with the old certificates stay open"),

  tidbHost: tidb("spark.tispark.tidb.addr", text, undefined, "TiDB's host, for DDL, table locks and writes through it"),
  tidbPort: tidb("spark.tispark.tidb.port", integer(1, 65535), "4000", "Its port"),
  tidbUser: tidb("spark.tispark.tidb.user", text, "root", "The user to log in as"),
  tidbPassword: tidb("spark.tispark.tidb.password", secret, undefined, "That user's password"),
  tidbTls: tidb("spark.tispark.jdbc.tls_enable", flag, "false", "Use TLS to TiDB"),
  tidbVerify: tidb("spark.tistream.tidb.verify_certificate", flag, "true", "Verify TiDB's certificate and host name"),
  tidbTrustStore: tidb("spark.tispark.jdbc.server_cert_store", orEmpty(text), undefined, "JKS, PKCS#12 or PEM file of the CAs to trust; the system's when not set"),
  tidbTrustStorePassword: tidb("spark.tispark.jdbc.server_cert_password", secret, undefined, "Its password"),
  tidbKeyStore: tidb("spark.tispark.jdbc.client_cert_store", orEmpty(text), undefined, "JKS, PKCS#12 or PEM file of our key and certificate"),
  tidbKeyStorePassword: tidb("spark.tispark.jdbc.client_cert_password", secret, undefined, "Its password"),

  checkPrivileges: privileges("spark.sql.auth.enable", flag, "false", "Allow only what the user's grants in TiDB allow"),
  authHost: privileges("spark.sql.tidb.addr", text, undefined, "The TiDB to ask; `tidbHost` when not set"),
  authPort: privileges("spark.sql.tidb.port", integer(1, 65535), undefined, "Its port; `tidbPort` when not set"),
  authUser: privileges("spark.sql.tidb.user", text, undefined, "The user whose grants count; `tidbUser`, with `tidbPassword`, when not set"),
  authPassword: privileges("spark.sql.tidb.password", secret, undefined, "That user's password"),
  grantRefreshInterval: privileges("spark.tistream.auth.refresh_interval", duration, "10s", "How old the grants behind a decision may be; also `spark.sql.tidb.auth.refreshInterval`"),
}

/** TiSpark's keys for settings that have one of ours. */
export const otherKeys: Readonly<Partial<Record<SettingName, string>>> = {
  maxGcHold: "spark.tispark.gc_max_wait_time",
  grantRefreshInterval: "spark.sql.tidb.auth.refreshInterval",
}

export const settingNames: ReadonlyArray<SettingName> = Object.keys(settingTable) as Array<SettingName>
