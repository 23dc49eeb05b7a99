// Finds PD's leader and sends calls to it, through elections and restarts.
import { Clock, Effect, type Scope } from "effect"
import type { CorruptData } from "#core/errors"
import { PdUnavailable, RequestRejected } from "../errors.js"
import * as pdpb from "../generated/pdpb.js"
import { DEFAULT_TIMEOUT_MILLIS, TikvConfig } from "../options.js"
import type { Method } from "../proto/wire.js"
import { Backoff, type BudgetName, type Retries } from "../request/backoff.js"
import { makeSingleFlight } from "../request/single-flight.js"
import { mapAddress } from "../transport/address.js"
import { callOf, invoke, isFinal, replyIn } from "../transport/invoke.js"
import { networkSenders, Transport } from "../transport/transport.js"

export type PdError = PdUnavailable | RequestRejected | CorruptData

export interface Membership {
  readonly clusterId: bigint
  /** The address to dial. */
  readonly leader: string
  readonly members: ReadonlyArray<{ readonly name: string; readonly address: string; readonly version: string }>
}

interface Reply {
  readonly header?: pdpb.ResponseHeader | undefined
}

type Request = { readonly header?: pdpb.RequestHeaderInit | undefined }

export interface PdLeader {
  /** Asks the members afresh. */
  readonly membership: Effect.Effect<Membership, PdError>
  /** 0 until PD has answered. */
  readonly clusterId: () => bigint
  readonly call: <Init extends Request, Response extends Reply>(
    method: Method<unknown, Init, Response, never>,
    request: Init,
    limits?: { readonly budget?: BudgetName; readonly timeoutMillis?: number },
  ) => Effect.Effect<Response, PdError>
  /**
   * One attempt without Effect. It responds with undefined after any failure, and at once unless the transport is the
   * network and the leader was known at `now`.
   */
  readonly tryCall: <Init extends Request, Response extends Reply>(
    method: Method<unknown, Init, Response, never>,
    request: Init,
    now: number,
    respond: (reply: Response | undefined) => void,
  ) => void
}

const PD_PORT = "2379"
const PD_TIMEOUT_MILLIS = 3000
const MEMBERS_REFRESH_MILLIS = 60_000
/** A member that still names the leader which just failed gives the others this long to name a new one. */
const SECOND_OPINION_MILLIS = 100

const headerError = ({ header }: Reply): string | undefined =>
  header?.error?.type || header?.error?.message ? header.error.message || `error ${header.error.type}` : undefined

// V8 adds a field to a spread object by its slowest path.
const withHeader = <Init extends Request>(request: Init, clusterId: bigint): Init =>
  Object.assign({ header: { clusterId } }, request)

export const makePdLeader: Effect.Effect<PdLeader, never, TikvConfig | Transport | Backoff | Scope.Scope> = Effect.gen(
  function* () {
    const options = yield* TikvConfig
    const transport = yield* Transport
    const backoff = yield* Backoff
    const discovery = yield* makeSingleFlight<Membership, PdError>()
    const callTimeout = Math.min(PD_TIMEOUT_MILLIS, options.timeoutMillis ?? DEFAULT_TIMEOUT_MILLIS)
    const dial = (url: string) => mapAddress(url, options.hostMapping, PD_PORT)
    const given = options.pd.map(dial)
    const unavailable = (reason: string) => new PdUnavailable({ endpoints: given, reason })

    let known: Membership | undefined
    let knownAt = 0
    let failedLeader: string | undefined
    let hasServed = false

    const askMember = (address: string): Effect.Effect<Membership, PdError> =>
      Effect.gen(function* () {
        const reply = yield* invoke(transport, address, pdpb.PD.GetMembers, { header: {} }, callTimeout).pipe(
          Effect.catchTag("TransportError", (error) => unavailable(given.length > 1 ? error.message : error.details)),
        )
        const leaderUrl = reply.leader?.clientUrls[0]
        const problem = headerError(reply) ?? (leaderUrl === undefined ? "it has no leader" : undefined)
        if (problem !== undefined) return yield* unavailable(problem)
        const clusterId = reply.header?.clusterId ?? 0n
        if (known !== undefined && clusterId !== known.clusterId) {
          return yield* unavailable(`${address} now belongs to cluster ${clusterId}, not ${known.clusterId}`)
        }
        const leader = dial(leaderUrl!)
        if (leader === failedLeader && reply.members.length > 1) yield* Effect.sleep(SECOND_OPINION_MILLIS)
        const members = reply.members.flatMap(({ name, clientUrls: [url], binaryVersion }) =>
          url === undefined ? [] : { name, address: dial(url), version: binaryVersion },
        )
        return { clusterId, leader, members }
      })

    const askMembers = Effect.gen(function* () {
      const addresses = new Set([...given, ...(known?.members.map((member) => member.address) ?? [])])
      if (addresses.size === 0) return yield* new RequestRejected({ reason: "no PD address was given" })
      knownAt = yield* Clock.currentTimeMillis
      known = yield* Effect.raceAll([...addresses].map(askMember))
      failedLeader = undefined
      return known
    })
    const membership = discovery.run("", askMembers)

    const isFresh = (now: number): boolean => now - knownAt < MEMBERS_REFRESH_MILLIS

    const attempt: PdLeader["call"] = (method, request, limits) => {
      const send = ({ leader, clusterId }: Membership) => {
        const message = withHeader(request, clusterId)
        return Effect.matchEffect(invoke(transport, leader, method, message, limits?.timeoutMillis ?? callTimeout), {
          onFailure: (error): Effect.Effect<never, PdError> => {
            if (error._tag === "CorruptData") return error
            if (isFinal(error)) return new RequestRejected({ reason: `PD at ${error.message}` })
            if (known?.leader === leader) failedLeader = leader
            const hint = hasServed || given.includes(leader) ? "" : "; if that address is private, set a host mapping"
            return unavailable(`its leader at ${error.message}${hint}`)
          },
          onSuccess: (reply) => {
            const problem = headerError(reply)
            if (problem !== undefined) return unavailable(problem)
            hasServed = true
            return Effect.succeed(reply)
          },
        })
      }
      return Effect.clockWith((clock) => {
        if (known === undefined || failedLeader !== undefined) return Effect.flatMap(membership, send)
        return isFresh(clock.unsafeCurrentTimeMillis())
          ? send(known)
          : Effect.zipRight(discovery.start("", askMembers), send(known))
      })
    }

    // Timestamps come this way, so nothing is set up for retries until one is needed.
    const call: PdLeader["call"] = (method, request, limits) => {
      const once = attempt(method, request, limits)
      const retrying = (earlier?: Retries): typeof once =>
        Effect.catchAll(once, (error) => {
          if (error._tag !== "PdUnavailable") return error
          const retries = earlier ?? backoff.begin(limits?.budget ?? (hasServed ? "pd" : "firstContact"))
          return Effect.zipRight(retries.wait("pd", error), retrying(retries))
        })
      return retrying()
    }

    const sendDirectly = networkSenders.get(transport.call)

    const tryCall: PdLeader["tryCall"] = (method, request, now, respond) => {
      if (!sendDirectly || known === undefined || failedLeader !== undefined || !isFresh(now)) return respond(undefined)
      const { leader, clusterId } = known
      sendDirectly(callOf(leader, method, withHeader(request, clusterId), callTimeout), (result) => {
        // So that the next attempt does not wait for the same member.
        if (!(result instanceof Uint8Array) && !isFinal(result) && known?.leader === leader) failedLeader = leader
        const reply = replyIn(method, result)
        if (reply === undefined || headerError(reply) !== undefined) return respond(undefined)
        hasServed = true
        respond(reply)
      })
    }

    return { membership, clusterId: () => known?.clusterId ?? 0n, call, tryCall }
  },
)
