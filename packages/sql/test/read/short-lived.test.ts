import { expect, it, vi } from "@effect/vitest"
import { Chunk, Effect, Sink, Stream } from "effect"
import { inputHandlerOf, mapEach } from "#sql/read/short-lived"

const numbers = Stream.fromChunks(Chunk.make(1, 0, 2), Chunk.empty(), Chunk.make(3))
const repeated = (n) => Effect.succeed(Chunk.fromIterable(Array(n).fill(n)))
const collect = (stream) => Effect.map(Stream.runCollect(stream), Chunk.toArray)

it.effect("keeps the order, in runs that overlap too", () =>
  Effect.gen(function* () {
    const stream = mapEach(numbers, (n) => Effect.zipRight(Effect.yieldNow(), repeated(n)))
    const both = yield* Effect.all([collect(stream), collect(stream)], { concurrency: 2 })
    expect(both).toEqual(Array(2).fill([1, 2, 2, 3, 3, 3]))
  }),
)

it.effect("maps only what is asked for, and then closes its source", () =>
  Effect.gen(function* () {
    const log = []
    const source = Stream.ensuring(
      numbers,
      Effect.sync(() => log.push("closed")),
    )
    const stream = mapEach(source, (n) => Effect.tap(repeated(n), () => log.push(n)))
    expect(yield* collect(Stream.take(stream, 1))).toEqual([1])
    expect(log).toEqual([1, "closed"])
  }),
)

it.effect("gives what came before a failure, of its source or of its own", () =>
  Effect.gen(function* () {
    const withFailure = (stream) => collect(Stream.catchAll(stream, Stream.succeed))
    expect(yield* withFailure(mapEach(Stream.concat(Stream.make(1), Stream.fail("source")), repeated))).toEqual([
      1,
      "source",
    ])
    expect(yield* withFailure(mapEach(numbers, (n) => (n === 2 ? Effect.fail("own") : repeated(n))))).toEqual([
      1,
      "own",
    ])
  }),
)

it("finds in Effect's sinks the handlers that it has compiled", () => {
  const consume = vi.fn(() => Effect.void)
  expect(inputHandlerOf(Sink.forEach(consume))).toBeTypeOf("function")
  inputHandlerOf(Sink.forEachChunk(consume))(Chunk.empty())
  expect(consume).toHaveBeenCalledOnce()
})
