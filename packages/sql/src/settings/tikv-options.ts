import { Duration } from "effect"
import type { ReadOptions, TikvOptions, TlsOptions } from "#tikv/options"
import type { SettingValues } from "./values.js"

/** The settings that decide how reads are served. A table may have its own. */
export const readOptionsOf = (settings: SettingValues): ReadOptions => ({
  priority: settings.priority,
  isolation: settings.isolation === "rc" ? "RC" : "SI",
  replicas: settings.replicaRoles,
  labels: settings.replicaLabels,
})

function tlsOptionsOf(settings: SettingValues): TlsOptions | undefined {
  if (!settings.tls && !settings.keyStores) return undefined
  const store = (path: string | undefined, password: SettingValues["keyStorePassword"]) =>
    settings.keyStores && path !== undefined ? { path, password } : undefined
  return {
    caFile: settings.tlsCa,
    certFile: settings.tlsCertificate,
    keyFile: settings.tlsKey,
    trustStore: store(settings.trustStore, settings.trustStorePassword),
    keyStore: store(settings.keyStore, settings.keyStorePassword),
    reloadMillis: Duration.toMillis(settings.tlsReloadInterval),
    recycleMillis: Duration.toMillis(settings.connectionRecycleTime),
  }
}

export const tikvOptionsOf = (settings: SettingValues): TikvOptions => ({
  pd: settings.pd,
  hostMapping: settings.hostMapping,
  tls: tlsOptionsOf(settings),
  timeoutMillis: Duration.toMillis(settings.callTimeout),
  // gRPC keeps the limit in a signed 32-bit number.
  maxMessageBytes: Math.min(settings.maxReplyBytes, 2 ** 31 - 1),
  scanConcurrency: settings.scanConcurrency,
  read: readOptionsOf(settings),
  readBytesPerSecond: settings.readBytesPerSecond || undefined,
  writeBytesPerSecond: settings.writeBytesPerSecond || undefined,
  requestSource: settings.requestSource,
  maxGcHoldMillis: Duration.toMillis(settings.maxGcHold),
})
