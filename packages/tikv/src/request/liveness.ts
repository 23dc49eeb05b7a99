import { Clock, Effect } from "effect"
import type { CorruptData } from "#core/errors"
import { Tikv } from "../generated/tikvpb.js"
import type { Store } from "../region/stores.js"
import { invoke } from "../transport/invoke.js"
import { GrpcStatus, type Transport, TransportError } from "../transport/transport.js"

const PROBE_TIMEOUT_MILLIS = 3000
const TRUST_MILLIS = 10_000

/** Asks a store for a sign of life, at no cost to it. */
export function probe(transport: Transport["Type"], store: Store): Effect.Effect<void, TransportError | CorruptData> {
  const { address } = store
  const failure = (details: string) => new TransportError({ address, code: GrpcStatus.Unavailable, details })
  if (store.engine === "tiflash") {
    return Effect.flatMap(invoke(transport, address, Tikv.IsAlive, {}, PROBE_TIMEOUT_MILLIS), ({ available }) =>
      available ? Effect.void : failure("TiFlash says that it is not available"),
    )
  }
  // No region has id 0, so the answer is a region error.
  const request = { context: { regionEpoch: {}, peer: { storeId: store.id } }, key: Buffer.from("m"), version: 1n }
  return Effect.flatMap(invoke(transport, address, Tikv.KvGet, request, PROBE_TIMEOUT_MILLIS), ({ regionError }) =>
    regionError?.storeNotMatch ? failure(`another store than ${store.id} answers there`) : Effect.void,
  )
}

/** Probes a TiFlash store that has not answered lately. Its calls have long timeouts, so a dead one would be slow to show. */
export function makeTiflashCheck(
  transport: Transport["Type"],
): (store: Store) => Effect.Effect<void, TransportError | CorruptData> {
  const trustedUntil = new Map<bigint, number>()
  return (store) =>
    Effect.flatMap(Clock.currentTimeMillis, (now) =>
      now < (trustedUntil.get(store.id) ?? 0)
        ? Effect.void
        : Effect.map(probe(transport, store), () => void trustedUntil.set(store.id, now + TRUST_MILLIS)),
    )
}
