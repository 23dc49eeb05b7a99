import { Context, Effect, Layer, type Scope } from "effect"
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
import { Transport } from "./transport/transport.js"
import { LockResolver } from "./txn/lock-resolver.js"
import { Transactions } from "./txn/transactions.js"

/** Everything that `layer` provides. */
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

/** Builds one more service on those so far. A chain of `Layer.provideMerge` would take several times as long. */
const add =
  <Has, Service>(next: Layer.Layer<Service, never, NoInfer<Has>>) =>
  (built: Effect.Effect<Context.Context<Has>, never, Transport | Scope.Scope>) =>
    Effect.flatMap(built, (context) =>
      Effect.map(Effect.provide(Layer.build(next), context), (more) => Context.merge(context, more)),
    )

/** Every key-value service, over a transport. Nothing is sent until the first call. Each such layer is a client of its own. */
export const layer = (options: TikvOptions): Layer.Layer<TikvServices, never, Transport> =>
  Effect.map(Transport, (transport) => Context.add(Context.make(TikvConfig, options), Transport, transport)).pipe(
    add(Backoff.layer),
    add(RateLimiter.layer),
    add(Pd.layer),
    add(Tso.layer),
    add(RegionCache.layer),
    add(Stores.layer),
    add(Router.layer),
    add(GcGuard.layer),
    add(LockResolver.layer),
    add(Reader.layer),
    add(Coprocessor.layer),
    add(Snapshots.layer),
    add(Transactions.layer),
    Layer.scopedContext,
  )
