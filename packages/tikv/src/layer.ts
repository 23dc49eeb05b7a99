import { Layer } from "effect"
import { GcGuard } from "./gc/gc-guard.js"
import { TikvConfig, type TikvOptions } from "./options.js"
import { Pd } from "./pd/pd.js"
import { Tso } from "./pd/tso.js"
import { Coprocessor } from "./read/coprocessor.js"
import { Reader } from "./read/reader.js"
import { Snapshots } from "./read/snapshot.js"
import { RegionCache } from "./region/region-cache.js"
import { Stores } from "./region/stores.js"
import { Backoff } from "./request/backoff.js"
import { RateLimiter } from "./request/rate-limiter.js"
import { Router } from "./request/router.js"
import type { Transport } from "./transport/transport.js"
import { LockResolver } from "./txn/lock-resolver.js"
import { Transactions } from "./txn/transactions.js"

export type TikvServices =
  | TikvConfig
  | Backoff
  | RateLimiter
  | Pd
  | Tso
  | RegionCache
  | Stores
  | Router
  | GcGuard
  | LockResolver
  | Reader
  | Coprocessor
  | Snapshots
  | Transactions

/** Every key-value service, over a transport. Nothing is sent until the first call, and each use is a client of its own. */
export const layer = (options: TikvOptions): Layer.Layer<TikvServices, never, Transport> =>
  Transactions.layer.pipe(
    Layer.provideMerge(Snapshots.layer),
    Layer.provideMerge(Coprocessor.layer),
    Layer.provideMerge(Reader.layer),
    Layer.provideMerge(LockResolver.layer),
    Layer.provideMerge(GcGuard.layer),
    Layer.provideMerge(Router.layer),
    Layer.provideMerge(Stores.layer),
    Layer.provideMerge(RegionCache.layer),
    Layer.provideMerge(Tso.layer),
    Layer.provideMerge(Pd.layer),
    Layer.provideMerge(RateLimiter.layer),
    Layer.provideMerge(Backoff.layer),
    Layer.provideMerge(Layer.succeed(TikvConfig, options)),
    Layer.fresh,
  )
