// A pass over sorted runs, in steps that are short enough for the event loop.
import { Effect, Option, Stream } from "effect"
import { nextTurn } from "../../read/turns.js"
import { attemptRows } from "../attempt-rows.js"
import { type RowError, SpillFailed } from "../errors.js"
import { Merge, type Run } from "./merge.js"

/** Waits for work on sort files. */
export const onDisk = <A>(work: () => Promise<A>): Effect.Effect<A, SpillFailed> =>
  Effect.async((resume) => {
    work().then(
      (result) => resume(Effect.succeed(result)),
      (error) => resume(error instanceof SpillFailed ? Effect.fail(error) : Effect.die(error)),
    )
  })

/**
 * Gives what each step gives. A step takes some entries, and ends early if the merge has none at hand. `begin` is
 * called anew for each run of the stream.
 */
export const passOver = <A>(runs: ReadonlyArray<Run>, begin: (merge: Merge) => () => A): Stream.Stream<A, RowError> =>
  Stream.suspend(() => {
    const merge = new Merge(runs)
    const load = Effect.suspend(() => (merge.isWaiting ? onDisk(() => merge.load()) : Effect.void))
    const step = Effect.zipRight(load, attemptRows(begin(merge)))
    const laterStep = Effect.zipRight(nextTurn, step)
    return Stream.paginateEffect(step, (next) =>
      Effect.map(next, (value) => [value, merge.isDone ? Option.none() : Option.some(laterStep)]),
    )
  })
