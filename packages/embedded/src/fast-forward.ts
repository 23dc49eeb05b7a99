import { Effect, Fiber, Option, TestClock } from "effect"

/** Bounds how far the clock can run on while the effect waits for something real, such as a file. */
const longestStepMillis = 5000

/**
 * Runs an effect under TestClock, and moves the clock whenever the effect sleeps, so that backoffs, lock waits and
 * timeouts pass at once.
 */
export const fastForward = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.gen(function* () {
    const clock = yield* TestClock.testClock()
    if (!("sleeps" in clock)) return yield* Effect.dieMessage("fastForward needs TestClock, as in it.effect")
    const fiber = yield* Effect.fork(effect)
    while (true) {
      // Adjusting waits until every fiber is suspended.
      yield* clock.adjust(0)
      if (Option.isSome(yield* Fiber.poll(fiber))) return yield* Fiber.join(fiber)
      const now = clock.unsafeCurrentTimeMillis()
      const wakeAt = [...(yield* clock.sleeps)].reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY)
      if (Number.isFinite(wakeAt)) yield* clock.adjust(Math.min(wakeAt - now, longestStepMillis))
    }
  })
