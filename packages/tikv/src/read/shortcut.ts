// A short cut for a warm service's key lookups, where the request path's own steps take longer than the servers do.
// It makes one attempt with what is cached. Whatever needs more is left to a snapshot, which the caller then opens.
import { Effect } from "effect"
import { GcGuard } from "../gc/gc-guard.js"
import { Tikv } from "../generated/tikvpb.js"
import * as metrics from "../metrics.js"
import { DEFAULT_TIMEOUT_MILLIS, type ReadOptions, TikvConfig } from "../options.js"
import type { PdError } from "../pd/leader.js"
import { Tso } from "../pd/tso.js"
import { Stores } from "../region/stores.js"
import { RateLimiter } from "../request/rate-limiter.js"
import { type Route, Router } from "../request/router.js"
import { callAll, callOf, replyIn } from "../transport/invoke.js"
import { Transport, type TransportError } from "../transport/transport.js"
import { PRIORITIES } from "./priorities.js"

/**
 * The values of two keys at one new timestamp, from their leaders and with full isolation. An absent value is empty.
 * Gives undefined if a lock, a changed region, a failed store or garbage collection stands in the way.
 */
export type TryGetPair = (
  keys: readonly [Uint8Array, Uint8Array],
  priority: NonNullable<ReadOptions["priority"]>,
) => Effect.Effect<readonly [Buffer, Buffer] | undefined, PdError>

export type ShortcutServices = TikvConfig | Transport | Tso | Stores | Router | GcGuard | RateLimiter

/** Undefined for any reply that is not plainly a value. */
function valueIn(result: Uint8Array | TransportError): Buffer | undefined {
  const reply = replyIn(Tikv.KvGet, result)
  return (reply?.regionError ?? reply?.error) ? undefined : reply?.value
}

export const makeShortcut: Effect.Effect<TryGetPair, never, ShortcutServices> = Effect.gen(function* () {
  const { timeoutMillis = DEFAULT_TIMEOUT_MILLIS } = yield* TikvConfig
  const transport = yield* Transport
  const tso = yield* Tso
  const stores = yield* Stores
  const router = yield* Router
  const guard = yield* GcGuard
  const limiter = yield* RateLimiter

  /** So that the next attempt does not wait for the same store. */
  const reportFailures = (routes: ReadonlyArray<Route>, replies: ReadonlyArray<Uint8Array | TransportError>) =>
    Effect.forEach(routes, ({ store }, at) =>
      replies[at] instanceof Uint8Array ? Effect.void : stores.reportFailure(store.id),
    )

  return ([firstKey, secondKey], priority) =>
    Effect.clockWith((clock) => {
      const now = clock.unsafeCurrentTimeMillis()
      const firstRoute = router.cachedRoute(firstKey, now)
      const secondRoute = router.cachedRoute(secondKey, now)
      if (firstRoute === undefined || secondRoute === undefined) return Effect.succeed(undefined)
      firstRoute.context.priority = secondRoute.context.priority = PRIORITIES[priority]

      return Effect.flatMap(tso.next, (version) => {
        const get = ({ store, context }: Route, key: Uint8Array) =>
          callOf(store.address, Tikv.KvGet, { context, key, version }, timeoutMillis)
        const replied = callAll(transport, [get(firstRoute, firstKey), get(secondRoute, secondKey)])
        return Effect.flatMap(replied, (replies) => {
          const [first, second] = replies.map(valueIn)
          if (!first || !second) return Effect.as(reportFailures([firstRoute, secondRoute], replies), undefined)
          if (!guard.hasCovered(version, clock.unsafeCurrentTimeMillis())) return Effect.succeed(undefined)
          metrics.record(metrics.keysScanned, Math.sign(first.length) + Math.sign(second.length))
          return Effect.as(limiter.read(first.length + second.length), [first, second] as const)
        })
      })
    })
})
