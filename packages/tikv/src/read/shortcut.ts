// A short cut for a warm service's key lookups, where the request path's own steps take longer than the servers do.
// It makes one attempt with what is cached. Whatever needs more is left to a snapshot, which the caller then opens.
import { Effect, Fiber } from "effect"
import { GcGuard } from "../gc/gc-guard.js"
import { Tikv } from "../generated/tikvpb.js"
import * as metrics from "../metrics.js"
import { DEFAULT_TIMEOUT_MILLIS, type ReadOptions, TikvConfig } from "../options.js"
import type { PdError } from "../pd/leader.js"
import { Tso } from "../pd/tso.js"
import { Stores } from "../region/stores.js"
import { RateLimiter } from "../request/rate-limiter.js"
import { type Route, Router } from "../request/router.js"
import { invoke } from "../transport/invoke.js"
import { Transport } from "../transport/transport.js"
import { PRIORITIES } from "./reader.js"

/**
 * The values of two keys at one new timestamp, from their leaders and with full isolation. An absent value is empty.
 * Gives undefined if a lock, a changed region, a failed store or garbage collection stands in the way.
 */
export type TryGetPair = (
  keys: readonly [Uint8Array, Uint8Array],
  priority: NonNullable<ReadOptions["priority"]>,
) => Effect.Effect<readonly [Buffer, Buffer] | undefined, PdError>

type ShortcutServices = TikvConfig | Transport | Tso | Stores | Router | GcGuard | RateLimiter

export const makeShortcut: Effect.Effect<TryGetPair, never, ShortcutServices> = Effect.gen(function* () {
  const { timeoutMillis = DEFAULT_TIMEOUT_MILLIS } = yield* TikvConfig
  const transport = yield* Transport
  const tso = yield* Tso
  const stores = yield* Stores
  const router = yield* Router
  const guard = yield* GcGuard
  const limiter = yield* RateLimiter

  const get = ({ store, context }: Route, key: Uint8Array, version: bigint) =>
    Effect.matchEffect(invoke(transport, store.address, Tikv.KvGet, { context, key, version }, timeoutMillis), {
      // So that the next attempt does not wait for the same store.
      onFailure: () => Effect.as(stores.reportFailure(store.id), undefined),
      onSuccess: ({ regionError, error, value }) => Effect.succeed((regionError ?? error) ? undefined : value),
    })

  return ([firstKey, secondKey], priority) =>
    Effect.clockWith((clock) => {
      const now = clock.unsafeCurrentTimeMillis()
      const firstRoute = router.cachedRoute(firstKey, now)
      const secondRoute = router.cachedRoute(secondKey, now)
      if (firstRoute === undefined || secondRoute === undefined) return Effect.succeed(undefined)
      firstRoute.context.priority = secondRoute.context.priority = PRIORITIES[priority]

      const accept = (ts: bigint, first: Buffer | undefined, second: Buffer | undefined) => {
        if (!first || !second || !guard.hasCovered(ts, clock.unsafeCurrentTimeMillis()))
          return Effect.succeed(undefined)
        metrics.record(metrics.keysScanned, Math.sign(first.length) + Math.sign(second.length))
        return Effect.as(limiter.read(first.length + second.length), [first, second] as const)
      }
      return Effect.flatMap(tso.next, (ts) =>
        Effect.flatMap(Effect.fork(get(firstRoute, firstKey, ts)), (other) =>
          Effect.flatMap(get(secondRoute, secondKey, ts), (second) =>
            // Joining a fiber also merges its FiberRefs, which is slow.
            Effect.flatMap(Effect.flatten(Fiber.await(other)), (first) => accept(ts, first, second)),
          ),
        ),
      )
    })
})
