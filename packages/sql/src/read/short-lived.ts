/**
 * Lets rows and pages die young. `Stream.mapEffect`, `Stream.runForEach` and their kin make a `Channel.fromEffect` for
 * each input. That assigns a closure to a property, and V8 puts such a closure in the old generation unless its top
 * tier has compiled the code. There it keeps the input alive up to a full collection, which can double a scan's CPU time.
 */
import { Channel, Chunk, Effect, Stream } from "effect"

/** Node 22 needs about 6,000, which a scan reaches only after millions of rows. These take some 5 ms. */
const CALLS_TO_COMPILE = 10_000

let isCompiled = false

/**
 * Has V8 compile `Channel.fromEffect` now, for the sake of the user's operators. From Node 24 on this is not enough,
 * since a middle tier copies the function into its callers.
 */
export function prepareForBulk(): void {
  if (isCompiled) return
  isCompiled = true
  // A loop of our own would be compiled in its place.
  new Array<Effect.Effect<void>>(CALLS_TO_COMPILE).fill(Effect.void).forEach(Channel.fromEffect)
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
