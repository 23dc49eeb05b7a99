// What every read adds to the request path: its options, locks, the rate limit and the check against GC.
import { Context, Effect, Layer } from "effect"
import type { ReadError } from "../errors.js"
import type { GcHold } from "../gc/gc-guard.js"
import * as kvrpcpb from "../generated/kvrpcpb.js"
import * as metrics from "../metrics.js"
import type { ReadOptions } from "../options.js"
import type { Region } from "../region/region.js"
import type { Retries } from "../request/backoff.js"
import { RateLimiter } from "../request/rate-limiter.js"
import type { Routing } from "../request/replicas.js"
import { type RegionReply, type RegionRequest, Router } from "../request/router.js"
import { type LockReader, LockResolver } from "../txn/lock-resolver.js"
import { unexpected } from "../txn/txn-status.js"
import { PRIORITIES } from "./priorities.js"
import { makeShortcut, type ShortcutServices, type TryGetPair } from "./shortcut.js"

/** A timestamp, and how to read at it. */
export interface ReadView extends LockReader {
  readonly options: ReadOptions
  readonly hold: GcHold
}

export interface ReadRequest<Init, Response extends RegionReply> extends RegionRequest<Init, Response> {
  /** The key errors of a reply. With any, its data is not used. */
  readonly errorsOf: (reply: Response) => ReadonlyArray<Partial<kvrpcpb.KeyError> | undefined>
}

/** What a read cost. `storeBytes` is what the store went through, where that is more than it sent. */
export interface ReadCost {
  readonly keys: number
  readonly bytes: number
  readonly storeBytes?: number
}

export interface ReaderService {
  /** One read in one region. Gives undefined if it must be routed and sent again. */
  readonly attempt: <Init, Response extends RegionReply>(
    view: ReadView,
    region: Region,
    request: ReadRequest<Init, Response>,
    retries: Retries,
  ) => Effect.Effect<Response | undefined, ReadError>
  /** Must succeed before a reply's data is handed out. */
  readonly accept: (view: ReadView, cost: ReadCost) => Effect.Effect<void, ReadError>
  readonly tryGetPair: TryGetPair
}

const make = Effect.gen(function* () {
  const router = yield* Router
  const resolver = yield* LockResolver
  const limiter = yield* RateLimiter
  /** The reads that have met a lock. A stale replica would go on showing it, so they turn to the leader. */
  const metLock = new WeakSet<Retries>()

  const attempt: ReaderService["attempt"] = (view, region, request, retries) => {
    const { stats, priority = "low", isolation, stale } = view.options
    const routing: Routing = request.routing ?? (stale && metLock.has(retries) ? {} : view.options)
    let sent = 0
    const message = (context: kvrpcpb.ContextInit) => {
      sent++
      return request.message({
        ...context,
        priority: PRIORITIES[priority],
        isolationLevel: isolation === "RC" ? kvrpcpb.IsolationLevel.RC : kvrpcpb.IsolationLevel.SI,
        resolvedLocks: [...view.invisible],
      })
    }
    return Effect.flatMap(router.toRegion(region, { ...request, routing, message }, retries), (reply) => {
      const errors = reply === undefined ? [] : request.errorsOf(reply).filter((error) => error !== undefined)
      if (stats !== undefined) {
        stats.requests += sent
        stats.retries += reply === undefined || errors.length > 0 ? sent : sent - 1
      }
      if (errors.length === 0) return Effect.succeed(reply)
      const other = errors.find((error) => error.locked === undefined)
      if (other !== undefined) return unexpected(other)
      metLock.add(retries)
      const locks = errors.map((error) => error.locked!)
      return Effect.as(resolver.resolve(locks, retries, view), undefined)
    })
  }

  const accept: ReaderService["accept"] = ({ options: { stats }, hold }, { keys, bytes, storeBytes = 0 }) =>
    Effect.suspend(() => {
      metrics.record(metrics.keysScanned, keys)
      if (stats !== undefined) {
        stats.keysScanned += keys
        stats.bytesReceived += bytes
      }
      return Effect.zipRight(limiter.read(Math.max(bytes, storeBytes)), hold.verify)
    })

  return { attempt, accept, tryGetPair: yield* makeShortcut }
})

export class Reader extends Context.Tag("tistream/Reader")<Reader, ReaderService>() {
  static readonly layer: Layer.Layer<Reader, never, LockResolver | ShortcutServices> = Layer.effect(Reader, make)
}
