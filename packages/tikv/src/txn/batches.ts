// Cuts a stream of mutations into requests.
import { Clock, Effect, Option, type Scope, Stream } from "effect"
import { InvalidMutation } from "../errors.js"
import type { Indexed } from "../keys.js"
import { findProblem, leavesLock, type Mutation } from "./mutation.js"
import { keyPacking, mutationPacking, type Packed, Packer, type Packing } from "./packed.js"
import { type KeyPlace, PlacedMutations, placeOf } from "./placed.js"

/** Lists of mutations, such as arrays, whose keys strictly ascend over the whole stream. Their bytes must not change. */
export type Mutations<E = never, R = never> = Stream.Stream<Indexed<Mutation>, E, R>

/**
 * Opens the way to the next batch, which is undefined after the last. One fiber at a time may run that. As a stream,
 * each batch would pass through three more of Effect's channels.
 */
export type Batches<Item, E, R> = Effect.Effect<Effect.Effect<Packed<Item> | undefined, E, R>, never, R | Scope.Scope>

const MIN_BYTES = 16 * 1024
const FIRST_BYTES = 64 * 1024
const MAX_BYTES = 512 * 1024
const FAST_MILLIS = 300
/** Less than the shortest wait for a busy store, so that a busy error counts as slow. */
const SLOW_MILLIS = 1000
/** What a store writes for a key besides the key, its value and the primary key. */
const OVERHEAD_BYTES = 32
/** A commit names only the key, but the store moves its lock and a short value too. */
const MOVED_BYTES = 64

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
  private packer: Packer<Item>
  private readonly full: Array<Packed<Item>> = []
  private weight = 0
  /** The size for which the batch's memory was taken. To outgrow that would cost a copy, and the memory's reuse. */
  private planned: number

  constructor(
    private readonly packing: Packing<Item>,
    private readonly size: BatchSize,
  ) {
    this.packer = new Packer(packing)
    this.planned = size.bytes
  }

  add(list: PlacedMutations, at: number, bytes: number): void {
    if (this.weight + bytes + OVERHEAD_BYTES > Math.min(this.planned, this.size.bytes)) this.cut()
    this.packer.add(list, at)
    this.weight += bytes + OVERHEAD_BYTES
  }

  private cut(): void {
    if (this.weight === 0) return
    const batch = this.packer.finish()
    this.full.push(batch)
    this.planned = this.size.bytes
    // The next is likely to be made up as this one, with a little to spare.
    const growth = 1.1 * Math.min(this.planned / this.weight, 2)
    const [bytes, items] = [Math.ceil(growth * batch.fields.length), Math.ceil(growth * batch.length)]
    this.packer = new Packer(this.packing, { bytes, items })
    this.weight = 0
  }

  /** The batches that `addAll` makes of each list. It gives what is wrong with one, if anything. */
  batches<E, R, E2>(
    lists: Mutations<E, R>,
    addAll: (list: Indexed<Mutation>) => E2 | undefined,
  ): Batches<Item, E | E2, R> {
    return Effect.map(Stream.toPull(lists), (pull) => {
      let pulled: Iterator<Indexed<Mutation>> = [].values()
      let hasEnded = false
      const pullMore = Effect.matchEffect(pull, {
        onSuccess: (some) => {
          pulled = some[Symbol.iterator]()
          return next
        },
        onFailure: (failure) => {
          if (Option.isSome(failure)) return Effect.fail(failure.value)
          hasEnded = true
          this.cut()
          return next
        },
      })
      const next: Effect.Effect<Packed<Item> | undefined, E | E2, R> = Effect.suspend(() => {
        while (this.full.length === 0 && !hasEnded) {
          const list = pulled.next()
          if (list.done) return pullMore
          const error = addAll(list.value)
          if (error !== undefined) return Effect.fail(error)
        }
        return Effect.succeed(this.full.shift())
      })
      return next
    })
  }
}

/** Checked batches to prewrite, without `primary`. If none is given, the first key that is locked is taken to be it. */
export const prewriteBatches = <E, R>(
  mutations: Mutations<E, R>,
  size: BatchSize,
  primary?: Uint8Array,
): Batches<Mutation, E | InvalidMutation, R> =>
  Effect.suspend(() => {
    const cutter = new Cutter(mutationPacking, size)
    const primaryPlace = primary && placeOf(primary)
    let lastOfPrevious: KeyPlace | undefined
    let primaryBytes = primary?.length
    return cutter.batches(mutations, (given) => {
      const list = PlacedMutations.of(given)
      let previous = -1
      for (let at = 0; at < list.length; at++) {
        if (primaryPlace !== undefined && list.hasKey(at, primaryPlace)) continue
        const op = list.ops[at]!
        const keySize = list.keySize(at)
        const valueSize = list.valueSize(at)
        const ascends =
          previous >= 0
            ? list.follows(at, previous)
            : lastOfPrevious === undefined || list.compareKey(at, lastOfPrevious) > 0
        const reason = findProblem(op, keySize, valueSize) ?? (ascends ? undefined : "keys must ascend, and not repeat")
        if (reason !== undefined) return new InvalidMutation({ key: given.at(at)!.key, reason })
        previous = at
        if (leavesLock(op)) primaryBytes ??= keySize
        // Every lock holds the primary key, so a long one makes the raft entry much larger than the request.
        cutter.add(list, at, keySize + valueSize + (primaryBytes ?? 0))
      }
      if (previous >= 0) lastOfPrevious = list.keyPlace(previous)
      return undefined
    })
  })

/** Tells whether the key of a list's mutation is wanted. */
export type KeyTest = (list: PlacedMutations, at: number) => boolean

/** Batches of the locked keys that pass a test. */
export const keyBatches = <E, R>(
  mutations: Mutations<E, R>,
  size: BatchSize,
  wanted: KeyTest,
): Batches<Uint8Array, E, R> =>
  Effect.suspend(() => {
    const cutter = new Cutter(keyPacking, size)
    return cutter.batches<E, R, never>(mutations, (given) => {
      const list = PlacedMutations.of(given, { withValues: false })
      for (let at = 0; at < list.length; at++)
        if (leavesLock(list.ops[at]!) && wanted(list, at)) cutter.add(list, at, list.keySize(at) + MOVED_BYTES)
      return undefined
    })
  })
