// Cuts a stream of mutations into requests.
import { Clock, Effect, Stream } from "effect"
import type { InvalidMutation } from "../errors.js"
import { checkMutation, leavesLock, type Mutation } from "./mutation.js"

/** Mutations whose keys strictly ascend over the whole stream. Their bytes must not change afterwards. */
export type Mutations<E = never, R = never> = Stream.Stream<ReadonlyArray<Mutation>, E, R>

const MIN_BYTES = 16 * 1024
const FIRST_BYTES = 64 * 1024
const MAX_BYTES = 512 * 1024
const FAST_MILLIS = 300
/** Less than the shortest wait for a busy store, so that a busy error counts as slow. */
const SLOW_MILLIS = 1000
/** What a store writes for a key besides the key, its value and the primary key. */
const OVERHEAD_BYTES = 32

/** The bytes in one request. They grow while the stores answer fast, and shrink when they are slow or busy. */
export class BatchSize {
  bytes: number = FIRST_BYTES

  constructor(private readonly mode: "adaptive" | "fixed") {}

  /** Runs a request, and learns from the time it took. */
  measure<A, E>(request: Effect.Effect<A, E>): Effect.Effect<A, E> {
    if (this.mode === "fixed") return request
    return Effect.gen(this, function* () {
      const started = yield* Clock.currentTimeMillis
      const result = yield* request
      const millis = (yield* Clock.currentTimeMillis) - started
      if (millis >= SLOW_MILLIS) this.bytes = Math.max(MIN_BYTES, this.bytes / 2)
      else if (millis < FAST_MILLIS) this.bytes = Math.min(MAX_BYTES, this.bytes * 1.25)
      return result
    })
  }
}

export const bytesOf = (mutations: ReadonlyArray<Mutation>): number =>
  mutations.reduce((sum, { key, value }) => sum + key.length + (value?.length ?? 0), 0)

/** Regroups items into batches of the current size. The cuts do not depend on how the items arrive. */
function rebatch<A, E, R>(
  items: Stream.Stream<ReadonlyArray<A>, E, R>,
  size: BatchSize,
  weigh: (item: A) => number,
): Stream.Stream<ReadonlyArray<A>, E, R> {
  return Stream.suspend(() => {
    let batch: Array<A> = []
    let weight = 0
    const add = (more: ReadonlyArray<A>) => {
      const full: Array<Array<A>> = []
      for (const item of more) {
        const own = weigh(item) + OVERHEAD_BYTES
        if (weight + own > size.bytes && batch.length > 0) {
          full.push(batch)
          batch = []
          weight = 0
        }
        batch.push(item)
        weight += own
      }
      return full
    }
    const last = Stream.suspend(() => (batch.length === 0 ? Stream.empty : Stream.succeed(batch)))
    return Stream.concat(Stream.mapConcat(items, add), last)
  })
}

/** Checked batches to prewrite. Without `primary`, the first key that is locked is taken to be it. */
export const prewriteBatches = <E, R>(
  mutations: Mutations<E, R>,
  size: BatchSize,
  primary?: Uint8Array,
): Mutations<E | InvalidMutation, R> =>
  Stream.suspend(() => {
    let previousKey: Uint8Array | undefined
    let primaryBytes = primary?.length
    const check = (some: ReadonlyArray<Mutation>): Effect.Effect<ReadonlyArray<Mutation>, InvalidMutation> => {
      for (const mutation of some) {
        const error = checkMutation(mutation, previousKey)
        if (error !== undefined) return error
        previousKey = mutation.key
      }
      return Effect.succeed(some)
    }
    // Every lock holds the primary key, so a long one makes the raft entry much larger than the request.
    const weigh = (mutation: Mutation) => {
      if (leavesLock(mutation)) primaryBytes ??= mutation.key.length
      return mutation.key.length + (mutation.value?.length ?? 0) + (primaryBytes ?? 0)
    }
    return rebatch(Stream.mapEffect(mutations, check), size, weigh)
  })

/** Batches of the locked keys that pass a test. */
export const keyBatches = <E, R>(
  mutations: Mutations<E, R>,
  size: BatchSize,
  wanted: (key: Uint8Array) => boolean,
): Stream.Stream<ReadonlyArray<Uint8Array>, E, R> =>
  rebatch(
    Stream.map(mutations, (some) => some.filter((one) => leavesLock(one) && wanted(one.key)).map(({ key }) => key)),
    size,
    (key) => key.length,
  )
