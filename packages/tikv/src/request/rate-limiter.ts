import { Clock, Context, Effect, Layer } from "effect"
import { TikvConfig } from "../options.js"

/** Accounts for some bytes, and waits until the rate has paid for them. */
type Throttle = (bytes: number) => Effect.Effect<void>

/** An idle client may use this much time's worth of bytes at once. */
const BURST_MILLIS = 100

function makeThrottle(bytesPerSecond: number | undefined): Throttle {
  if (!bytesPerSecond || bytesPerSecond === Number.POSITIVE_INFINITY) return () => Effect.void
  let paidUntil = Number.NEGATIVE_INFINITY
  return (bytes) =>
    Effect.flatMap(Clock.currentTimeMillis, (now) => {
      paidUntil = Math.max(paidUntil, now - BURST_MILLIS) + (bytes / bytesPerSecond) * 1000
      return paidUntil > now ? Effect.sleep(Math.ceil(paidUntil - now)) : Effect.void
    })
}

/** Keeps all reads together, and all writes together, under their configured rates. */
export class RateLimiter extends Context.Tag("tistream/RateLimiter")<
  RateLimiter,
  { readonly read: Throttle; readonly write: Throttle }
>() {
  static readonly layer: Layer.Layer<RateLimiter, never, TikvConfig> = Layer.effect(
    RateLimiter,
    Effect.map(TikvConfig, (options) => ({
      read: makeThrottle(options.readBytesPerSecond),
      write: makeThrottle(options.writeBytesPerSecond),
    })),
  )
}
