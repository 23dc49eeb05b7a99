import { Effect } from "effect"
import { SCHEMA_VERSION_KEY } from "#core/model/meta-keys"
import { Pd } from "#tikv/pd/pd"
import { Tso } from "#tikv/pd/tso"
import { Snapshots } from "#tikv/read/snapshot"
import { millisOf } from "#tikv/timestamp"
import { type Finding, failed, ok, warning } from "./finding.js"

const API_ADVICE = "tistream reads TiDB's data in API V1's key form: no keyspaces, and no storage.enable-ttl on API V1"

/** Reads TiDB's schema version, which takes a timestamp, a safe point, a region lookup and a call to a store. */
export const checkSchema: Effect.Effect<Finding, never, Snapshots> = Effect.gen(function* () {
  const version = yield* (yield* (yield* Snapshots).openLatest).get(SCHEMA_VERSION_KEY)
  if (version !== undefined) return ok("Schema", `read from TiKV, at version ${version}`)
  return failed("Schema", "the stores hold no TiDB schema", `Start TiDB once on this cluster. ${API_ADVICE}`)
}).pipe(
  Effect.scoped,
  Effect.catchAll(({ message }) =>
    Effect.succeed(failed("Schema", message, /api.?version|key.?mode/i.test(message) ? API_ADVICE : undefined)),
  ),
)

const DAY_MINUTES = 24 * 60

export const checkSafePoint: Effect.Effect<Finding, never, Pd | Tso> = Effect.gen(function* () {
  const subject = "GC safe point"
  const safePoint = yield* (yield* Pd).gcSafePoint
  if (safePoint === 0n) return ok(subject, "garbage collection has not run yet")
  const minutes = Math.round((millisOf(yield* (yield* Tso).next) - millisOf(safePoint)) / 60_000)
  const detail = `${new Date(millisOf(safePoint)).toISOString()}, ${minutes} minutes ago; reads can go back that far`
  if (minutes <= DAY_MINUTES) return ok(subject, detail)
  return warning(
    subject,
    detail,
    "Unless tidb_gc_life_time is that long, something holds it back: see `pd-ctl service-gc-safepoint`",
  )
}).pipe(Effect.catchAll(({ message }) => Effect.succeed(failed("GC safe point", message))))
