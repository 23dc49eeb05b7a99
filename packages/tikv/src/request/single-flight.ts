import { Effect, Fiber, type Scope } from "effect"

export interface SingleFlight<A, E> {
  /** Starts the work unless that of the same key is still running. */
  readonly start: (key: string, work: Effect.Effect<A, E>) => Effect.Effect<Fiber.RuntimeFiber<A, E>>
  /** Starts or joins the work, and waits for it. */
  readonly run: (key: string, work: Effect.Effect<A, E>) => Effect.Effect<A, E>
}

/** Lets concurrent callers share one piece of work. It belongs to the scope, so no caller's interruption ends it. */
export const makeSingleFlight = <A, E>(): Effect.Effect<SingleFlight<A, E>, never, Scope.Scope> =>
  Effect.map(Effect.scope, (scope) => {
    const running = new Map<string, Fiber.RuntimeFiber<A, E>>()
    const start: SingleFlight<A, E>["start"] = (key, work) =>
      Effect.suspend(() => {
        const existing = running.get(key)
        if (existing !== undefined) return Effect.succeed(existing)
        return Effect.tap(Effect.forkIn(Effect.interruptible(work), scope), (fiber) => {
          running.set(key, fiber)
          fiber.addObserver(() => running.delete(key))
        })
      })
    return { start, run: (key, work) => Effect.flatten(Effect.flatMap(start(key, work), Fiber.await)) }
  })
