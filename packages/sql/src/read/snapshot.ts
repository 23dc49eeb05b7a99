import { Context, Effect, Option, type Scope } from "effect"
import type { CorruptData } from "#core/errors"
import type { FutureSnapshot, GcExpired, PdUnavailable, RequestRejected } from "#tikv/errors"
import { type Snapshot, Snapshots } from "#tikv/read/snapshot"
import { timestampAt } from "#tikv/timestamp"
import type { SettingValues } from "../settings/values.js"

export type SnapshotError = PdUnavailable | RequestRejected | CorruptData | GcExpired | FutureSnapshot

/** The snapshot of reads that name no time of their own. `of` tells the cluster that it belongs to. */
export class SharedSnapshot extends Context.Tag("tistream/SharedSnapshot")<
  SharedSnapshot,
  { readonly snapshot: Snapshot; readonly of: Context.Tag.Service<Snapshots> }
>() {}

/** A snapshot at `ts`; else the shared one; else at the time of the `staleRead` setting; else now. */
export const openSnapshot = (
  { staleRead }: SettingValues,
  ts?: bigint,
): Effect.Effect<Snapshot, SnapshotError, Snapshots | Scope.Scope> =>
  Effect.contextWithEffect((context: Context.Context<Snapshots>) => {
    const snapshots = Context.get(context, Snapshots)
    if (ts !== undefined) return snapshots.open({ ts })
    const shared = Context.getOption(context, SharedSnapshot)
    if (Option.isSome(shared) && shared.value.of === snapshots) return Effect.succeed(shared.value.snapshot)
    return snapshots.open(staleRead === undefined ? undefined : { ts: timestampAt(staleRead), stale: true })
  })

/** Has every read in `body` use one snapshot. */
export const sharing = <A, E, R>(
  snapshot: Snapshot,
  body: Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R | Snapshots> =>
  Effect.flatMap(Snapshots, (of) => Effect.provideService(body, SharedSnapshot, { snapshot, of }))
