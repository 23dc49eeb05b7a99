// Cuts a stream of mutations into requests.
import { Clock, Effect, Stream } from "effect"
import { equalBytes } from "#core/codec/bytes"
import type { InvalidMutation } from "../errors.js"
import type { Indexed } from "../keys.js"
import { checkMutation, leavesLock, type Mutation } from "./mutation.js"
import { keyPacking, mutationPacking, type Packed, Packer, type Packing } from "./packed.js"

/** Lists of mutations, such as arrays, whose keys strictly ascend over the whole stream. Their bytes must not change. */
export type Mutations<E = never, R = never> = Stream.Stream<Indexed<Mutation>, E, R>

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
    return Effect.flatMap(Clock.currentTimeMillis, (started) =>
      Effect.tap(request, () => Effect.map(Clock.currentTimeMillis, (now) => this.learn(now - started))),
    )
  }

  private learn(millis: number): void {
    if (millis >= SLOW_MILLIS) this.bytes = Math.max(MIN_BYTES, this.bytes / 2)
    else if (millis < FAST_MILLIS) this.bytes = Math.min(MAX_BYTES, this.bytes * 1.25)
  }
}

/** Gathers items into batches of the current size. The cuts do not depend on how the items arrive. */
class Cutter<Item> {
  private readonly packer: Packer<Item>
  private readonly full: Array<Packed<Item>> = []
  private weight = 0

  constructor(
    packing: Packing<Item>,
    private readonly size: BatchSize,
  ) {
    this.packer = new Packer(packing)
  }

  add(item: Item, bytes: number): void {
    if (this.weight + bytes + OVERHEAD_BYTES > this.size.bytes) this.cut()
    this.packer.add(item)
    this.weight += bytes + OVERHEAD_BYTES
  }

  private cut(): void {
    if (this.weight > 0) this.full.push(this.packer.take())
    this.weight = 0
  }

  /** The batches that `addAll` makes of each list. */
  batches<E, R, E2>(
    lists: Mutations<E, R>,
    addAll: (list: Indexed<Mutation>) => Effect.Effect<void, E2>,
  ): Stream.Stream<Packed<Item>, E | E2, R> {
    const takeFull = Effect.sync(() => this.full.splice(0))
    return Stream.concat(
      Stream.mapConcatEffect(lists, (list) => Effect.zipRight(addAll(list), takeFull)),
      Stream.fromIterableEffect(
        Effect.zipRight(
          Effect.sync(() => this.cut()),
          takeFull,
        ),
      ),
    )
  }
}

/** Checked batches to prewrite, without `primary`. If none is given, the first key that is locked is taken to be it. */
export const prewriteBatches = <E, R>(
  mutations: Mutations<E, R>,
  size: BatchSize,
  primary?: Uint8Array,
): Stream.Stream<Packed<Mutation>, E | InvalidMutation, R> =>
  Stream.suspend(() => {
    const cutter = new Cutter(mutationPacking, size)
    let previousKey: Uint8Array | undefined
    let primaryBytes = primary?.length
    return cutter.batches(mutations, (list): Effect.Effect<void, InvalidMutation> => {
      for (let at = 0; at < list.length; at++) {
        const mutation = list.at(at)!
        if (primary !== undefined && equalBytes(mutation.key, primary)) continue
        const error = checkMutation(mutation, previousKey)
        if (error !== undefined) return error
        previousKey = mutation.key
        if (leavesLock(mutation)) primaryBytes ??= mutation.key.length
        // Every lock holds the primary key, so a long one makes the raft entry much larger than the request.
        cutter.add(mutation, mutationPacking.sizeOf(mutation) + (primaryBytes ?? 0))
      }
      return Effect.void
    })
  })

/** Batches of the locked keys that pass a test. */
export const keyBatches = <E, R>(
  mutations: Mutations<E, R>,
  size: BatchSize,
  wanted: (key: Uint8Array) => boolean,
): Stream.Stream<Packed<Uint8Array>, E, R> =>
  Stream.suspend(() => {
    const cutter = new Cutter(keyPacking, size)
    return cutter.batches(mutations, (list) => {
      for (let at = 0; at < list.length; at++) {
        const mutation = list.at(at)!
        if (leavesLock(mutation) && wanted(mutation.key)) cutter.add(mutation.key, mutation.key.length)
      }
      return Effect.void
    })
  })
