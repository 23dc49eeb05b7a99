import { expect, it } from "@effect/vitest"
import { Context, Effect } from "effect"
import { probePd, probeSecurity, probeStore } from "#tikv/diagnose"
import { Pd } from "#tikv/pd/pd"
import { Stores } from "#tikv/region/stores"
import { grpcTransport } from "#tikv/transport/grpc"
import { liveClient, liveTls } from "./support/live.js"

it.scopedLive("PD and every store answer a probe, with the security that they are configured for", () =>
  Effect.gen(function* () {
    const { services } = yield* liveClient
    const stores = yield* Context.get(services, Stores).all
    const { leader } = yield* Context.get(services, Pd).membership
    expect(stores.length).toBeGreaterThan(0)
    yield* Effect.provide(Effect.forEach(stores, probeStore), services)
    for (const address of [leader, ...stores.map((store) => store.address)]) {
      expect((yield* probeSecurity(address))._tag).toBe(liveTls ? "Tls" : "Plain")
    }
  }),
)

it.scopedLive.skipIf(!liveTls)("PD is not reached without TLS, a client certificate or trust in its authority", () =>
  Effect.gen(function* () {
    const { leader } = yield* Context.get((yield* liveClient).services, Pd).membership
    const refusal = (tls) =>
      probePd(leader).pipe(
        Effect.provide(grpcTransport({ tls })),
        Effect.flip,
        Effect.map((error) => error.details),
      )
    expect(yield* refusal(undefined)).toMatch(/may expect TLS/)
    expect(yield* refusal({ caFile: liveTls.caFile })).toMatch(/client certificate/)
    expect(yield* refusal({ ...liveTls, caFile: undefined })).toMatch(/not signed by an authority that we trust/)
  }),
)
