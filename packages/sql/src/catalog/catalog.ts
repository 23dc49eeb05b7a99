import { Context, Deferred, Effect, Fiber, Layer } from "effect"
import type { Snapshot } from "#tikv/read/snapshot"
import { Settings } from "../settings/settings.js"
import type { SettingValues } from "../settings/values.js"
import type { CatalogError } from "./errors.js"
import { readDatabases, readNewCollations, readVersion, readVersionNumber, type SchemaVersion } from "./meta-reader.js"
import { type CatalogTable, SchemaCache } from "./schema-cache.js"
import { SchemaView } from "./schema-view.js"

export interface CatalogService {
  /** The schema at a snapshot. Once its version is cached, that takes one small read. */
  at(snapshot: Snapshot): Effect.Effect<SchemaView, CatalogError>
  /**
   * Runs `body` on the newest cached schema while the snapshot's version is being checked, which saves a key lookup one
   * round trip. If that was the wrong schema, `body` is interrupted and runs again. So it must only read, and hand
   * nothing out before it ends.
   */
  optimistically<A, E, R>(
    snapshot: Snapshot,
    body: (schema: SchemaView) => Effect.Effect<A, E, R>,
  ): Effect.Effect<A, E | CatalogError, R>
}

/** A version with the first and last timestamp at which it was seen. Versions only rise, so it held in between. */
interface Sighting {
  readonly cache: SchemaCache
  from: bigint
  to: bigint
}

const VERSIONS_KEPT = 4

function makeCatalog(settings: SettingValues): CatalogService {
  const lastSeen = new Map<string, CatalogTable>()
  let sightings: ReadonlyArray<Sighting> = []
  let newest: Sighting | undefined
  let newCollations = settings.newCollations

  const collationMode = (snapshot: Snapshot) =>
    Effect.gen(function* () {
      if (newCollations !== undefined) return newCollations
      const system = (yield* readDatabases(snapshot)).get("mysql")
      if (system === undefined) return true
      newCollations = yield* readNewCollations(snapshot, system.id)
      return newCollations
    })

  function record(version: SchemaVersion, ts: bigint, usesNewCollations: boolean): SchemaCache {
    const isSame = ({ cache }: Sighting) =>
      cache.version.number === version.number && cache.version.committed === version.committed
    let sighting = newest !== undefined && isSame(newest) ? newest : sightings.find(isSame)
    if (sighting === undefined) {
      sighting = { cache: new SchemaCache(version, usesNewCollations, lastSeen), from: ts, to: ts }
      sightings = [sighting, ...sightings.slice(0, VERSIONS_KEPT - 1)]
    }
    if (ts < sighting.from) sighting.from = ts
    if (ts > sighting.to) sighting.to = ts
    if (newest === undefined || ts > newest.to) newest = sighting
    return sighting.cache
  }

  const lookUp = (snapshot: Snapshot, likely: bigint): Effect.Effect<SchemaCache, CatalogError> =>
    Effect.zipWith(readVersion(snapshot, likely), collationMode(snapshot), (version, mode) =>
      record(version, snapshot.ts, mode),
    )

  function cacheAt(snapshot: Snapshot): Effect.Effect<SchemaCache, CatalogError> {
    const { ts } = snapshot
    const known = sightings.find(({ from, to }) => from <= ts && ts <= to)
    if (known !== undefined) return Effect.succeed(known.cache)
    const guess = newest
    if (guess === undefined || !guess.cache.version.committed || ts < guess.from) {
      return lookUp(snapshot, guess?.cache.version.number ?? 0n)
    }
    const { version, newCollations } = guess.cache
    return Effect.flatMap(readVersionNumber(snapshot), (number) =>
      number === version.number ? Effect.succeed(record(version, ts, newCollations)) : lookUp(snapshot, number),
    )
  }

  // Reading past the locks of a DDL that is committing would cache half of it.
  const forSchema = (snapshot: Snapshot): Snapshot =>
    settings.isolation === "si" ? snapshot : snapshot.with({ isolation: "SI" })

  const at = (snapshot: Snapshot) =>
    Effect.suspend(() => {
      const reader = forSchema(snapshot)
      return Effect.map(cacheAt(reader), (cache) => new SchemaView(cache, reader, settings))
    })

  return {
    at,
    optimistically: Effect.fnUntraced(function* (snapshot, body) {
      const guess = newest?.cache
      if (guess === undefined) return yield* Effect.flatMap(at(snapshot), body)
      const reader = forSchema(snapshot)
      const confirmed = yield* Deferred.make<void>()
      const run = yield* Effect.fork(body(new SchemaView(guess, reader, settings, Deferred.await(confirmed))))
      const actual = yield* Effect.onError(cacheAt(reader), () => Fiber.interrupt(run))
      if (actual === guess) return yield* Effect.zipRight(Deferred.succeed(confirmed, undefined), Fiber.join(run))
      yield* Fiber.interrupt(run)
      return yield* body(new SchemaView(actual, reader, settings))
    }),
  }
}

/** Databases and tables, read from TiKV's meta keys and cached by schema version. */
export class Catalog extends Context.Tag("tistream/Catalog")<Catalog, CatalogService>() {
  static readonly layer: Layer.Layer<Catalog, never, Settings> = Layer.effect(
    Catalog,
    Effect.map(Settings, makeCatalog),
  )
}
