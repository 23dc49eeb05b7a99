// The judges are Effect's own `Stream.unwrap` and `Stream.unwrapScoped`, but for the order of release after a failure.
import { expect, it } from "@effect/vitest"
import { Effect, Exit, Fiber, Stream, TestClock } from "effect"
import { unwrap, unwrapScoped } from "#core/streams"

const starts = {
  gives: Effect.succeed(Stream.concat(Stream.make(1, 2), Stream.make(3))),
  "fails later": Effect.succeed(Stream.concat(Stream.make(1), Stream.fail("later"))),
  "hangs later": Effect.succeed(Stream.concat(Stream.make(1), Stream.never)),
  fails: Effect.fail("at once"),
  dies: Effect.die("defect"),
  hangs: Effect.never,
}
const after = (note) => Stream.fromEffect(Effect.as(note("next"), 9))
const uses = {
  whole: (stream) => stream,
  "cut short": (stream, note) => Stream.concat(Stream.take(stream, 1), after(note)),
  followed: (stream, note) => Stream.concat(stream, after(note)),
  caught: (stream, note) => Stream.catchAllCause(stream, () => after(note)),
  "run twice": (stream) => Stream.concat(stream, stream),
  zipped: (stream) => Stream.zipWith(stream, Stream.make(0), (item) => item),
  "given up": (stream) => Stream.mapEffect(stream, () => Effect.fail("consumer")),
}

/** What happens in which order, up to the end or to an interruption. */
const eventsOf = (make, use) =>
  Effect.gen(function* () {
    const events: Array<unknown> = []
    const note = (event) => Effect.sync(() => events.push(event))
    const fiber = yield* Effect.fork(Stream.runForEach(use(make(note), note), note))
    yield* TestClock.adjust(1)
    const exit = yield* Fiber.interrupt(fiber)
    return [...events, Exit.isInterrupted(exit) ? "interrupted" : String(exit)]
  })

const cases = Object.keys(starts).flatMap((start) => Object.keys(uses).map((use) => ({ start, use })))

it.effect.each(cases)("runs and releases like Effect: a start that $start, $use", ({ start, use }) =>
  Effect.gen(function* () {
    const ending = (note) => Effect.map(starts[start], Stream.ensuring(note("ended")))
    const plain = (way) => eventsOf((note) => way(ending(note)), uses[use])
    const holding = (note) => Effect.acquireRelease(note("acquired"), () => note("released"))
    const scoped = (way) => eventsOf((note) => way(Effect.zipRight(holding(note), ending(note))), uses[use])
    expect(yield* plain(unwrap)).toEqual(yield* plain(Stream.unwrap))
    const expected = (yield* scoped(Stream.unwrapScoped)).join().replace("released,ended", "ended,released")
    expect((yield* scoped(unwrapScoped)).join()).toEqual(expected)
  }),
)
