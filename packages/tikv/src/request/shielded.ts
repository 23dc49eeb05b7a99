import { Effect, Fiber } from "effect"

/**
 * Runs work to its end even if the caller is interrupted, or already has been. Unlike with `uninterruptible`, the
 * work can still interrupt its own parts, as races and concurrent streams must.
 */
export const shielded = <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.uninterruptible(Effect.flatMap(Effect.forkDaemon(Effect.interruptible(work)), Fiber.join))
