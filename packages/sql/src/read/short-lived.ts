/**
 * Lets rows and pages die young. `Stream.mapEffect`, `Stream.runForEach` and their kin make a `Channel.fromEffect` for
 * each input. That assigns a closure to a property, and V8 puts such a closure in the old generation unless its top
 * tier has compiled the code. There it keeps the input alive up to a full collection, which can double a scan's CPU time.
 */
import { Channel, Chunk, Effect, Sink, Stream } from "effect"

/** Node 22 needs about 6,000 and Node 26 about 20,000, which a scan reaches only after millions of rows. */
const CALLS_TO_COMPILE = 30_000
/** These take a few ms. Between the steps, V8 has time to compile one tier after the other. */
const CALLS_PER_STEP = 3000

let calls = 0

type Consumer = () => Effect.Effect<void>

/** What a sink calls for each input. It only makes a channel. Effect does not promise the name, so it may be missing. */
export const inputHandlerOf = (sink: Sink.Sink<void, never>): ((input: Chunk.Chunk<never>) => unknown) | undefined =>
  (Sink.toChannel(sink) as { readonly more?: (input: Chunk.Chunk<never>) => unknown }).more

/**
 * Takes a step towards having that code compiled, for the sake of the user's operators. From Node 24 on, a middle tier
 * copies `Channel.fromEffect` into its callers, so the two most common ones are compiled too.
 */
export function prepareForBulk(): void {
  if (calls >= CALLS_TO_COMPILE) return
  calls += CALLS_PER_STEP
  // A loop of our own would be compiled in their place.
  new Array<Effect.Effect<void>>(CALLS_PER_STEP).fill(Effect.void).forEach(Channel.fromEffect)
  // Code that has seen only one consumer is thrown away when it meets the user's.
  const consumers: Array<Consumer> = [() => Effect.void, () => Effect.void]
  const inputs = new Array<Chunk.Chunk<never>>(CALLS_PER_STEP / consumers.length).fill(Chunk.empty())
  for (const consumer of consumers)
    for (const sink of [Sink.forEach(consumer), Sink.forEachChunk(consumer)]) {
      const handle = inputHandlerOf(sink)
      if (typeof handle === "function") inputs.forEach(handle)
    }
}

/** Gives the items that `map` makes of each input, one input at a time. One `Channel.fromEffect` serves them all. */
export const mapEach = <A, E, R, B, MapError>(
  inputs: Stream.Stream<A, E, R>,
  map: (input: A) => Effect.Effect<Chunk.Chunk<B>, MapError>,
): Stream.Stream<B, E | MapError, R> =>
  Stream.suspend(() => {
    type Mapping = Channel.Channel<Chunk.Chunk<B>, Chunk.Chunk<A>, E | MapError, E>
    let waiting: Array<A> = []
    const goOn = (): Mapping => (waiting.length === 0 ? read : mapNext)
    const mapNext: Mapping = Channel.flatMap(Channel.fromEffect(Effect.suspend(() => map(waiting.pop()!))), (items) =>
      Channel.flatMap(Channel.write(items), goOn),
    )
    const read: Mapping = Channel.readWithCause({
      onInput: (some: Chunk.Chunk<A>) => {
        waiting = Chunk.toReadonlyArray(some).toReversed()
        return goOn()
      },
      onFailure: Channel.failCause<E>,
      onDone: () => Channel.void,
    })
    return Stream.pipeThroughChannel(inputs, read)
  })
