import { Effect, Fiber, type Scope } from "effect"
import { type Call, GrpcStatus, type Transport, TransportError } from "#tikv/transport/transport"
import { StorePanic } from "../errors.js"
import type { Fault, SeenCall } from "../faults/fault.js"
import type { Injector } from "../faults/injector.js"
import type { ClusterState } from "../state.js"
import { StatusReply } from "./handler.js"
import { type Delivery, prepareDelivery } from "./servers.js"

export interface NetworkOptions {
  readonly state: ClusterState
  readonly injector: Injector
  /** Messages that outlive their call travel in this scope. */
  readonly scope: Scope.Scope
  readonly onCall: (call: SeenCall) => void
  readonly onPanic: (panic: StorePanic) => void
}

type Reply = Effect.Effect<Uint8Array, TransportError>

/** Carries encoded messages to the cluster's servers, through whatever fault strikes them. */
export function makeTransport({ state, injector, scope, onCall, onPanic }: NetworkOptions): typeof Transport.Service {
  const attempt = <A>({ address }: Call, step: () => A): Effect.Effect<A, TransportError> =>
    Effect.suspend(() => {
      try {
        return Effect.succeed(step())
      } catch (thrown) {
        if (thrown instanceof StatusReply) return Effect.fail(new TransportError({ address, ...thrown }))
        if (thrown instanceof StorePanic) onPanic(thrown)
        return Effect.die(thrown)
      }
    })

  const fail = ({ address }: Call, code: number, details: string): Reply =>
    Effect.suspend(() => new TransportError({ address, code, details }))

  const timeOut = (call: Call): Reply =>
    Effect.delay(fail(call, GrpcStatus.DeadlineExceeded, "deadline exceeded"), call.timeoutMillis)

  const inFlight = (reply: Reply, millis: number): Effect.Effect<Fiber.Fiber<Uint8Array, TransportError>> =>
    Effect.forkIn(Effect.interruptible(Effect.delay(reply, millis)), scope)

  function strike(fault: Fault, call: Call, delivery: Delivery): Reply {
    const deliver = attempt(call, delivery.deliver)
    const deliverIf = (applied: boolean): Effect.Effect<void> => (applied ? Effect.ignore(deliver) : Effect.void)
    switch (fault._tag) {
      case "RegionError":
        return Effect.zipRight(
          deliverIf(fault.applied),
          attempt(call, () => delivery.refuse(fault.kind)),
        )
      case "Lose": {
        const failure = fault.silently ? timeOut(call) : fail(call, GrpcStatus.Unavailable, "connection dropped")
        return Effect.zipRight(deliverIf(fault.applied), failure)
      }
      case "Confuse":
        return attempt(call, () => delivery.deliver(fault.confusion))
      case "Run": {
        const run = Effect.orDie(fault.effect)
        return fault.when === "before" ? Effect.zipRight(run, deliver) : Effect.zipLeft(deliver, run)
      }
      case "Late": {
        const inTime = fault.millis < call.timeoutMillis
        if (fault.part === "copy") return Effect.zipLeft(deliver, inFlight(deliver, fault.millis))
        if (fault.part === "request") {
          return Effect.flatMap(inFlight(deliver, fault.millis), (fiber) =>
            inTime ? Fiber.join(fiber) : timeOut(call),
          )
        }
        return Effect.flatMap(Effect.exit(deliver), (reply) =>
          inTime ? Effect.delay(reply, fault.millis) : timeOut(call),
        )
      }
    }
  }

  const send = (call: Call, delivery: Delivery): Reply => {
    onCall(delivery.call)
    return Effect.flatMap(injector.faultFor(delivery.call), (fault) => {
      if (fault === undefined) return attempt(call, delivery.deliver)
      injector.count(fault.name)
      return strike(fault, call, delivery)
    })
  }

  return {
    call: (call) =>
      // Yielding lets other fibers run between sending and arriving, as a network would.
      Effect.yieldNow().pipe(
        Effect.zipRight(attempt(call, () => prepareDelivery(state, call.address, call.path, call.request))),
        Effect.flatMap((delivery) => send(call, delivery)),
      ),
    disconnect: () => Effect.void,
  }
}
