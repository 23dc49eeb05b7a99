import { BigInt as BigInts, Effect } from "effect"
import type { StoreError } from "../errors.js"
import type { Counters } from "./counters.js"

const MAX_SPARE = 1_000_000n

const { max, min } = BigInts

/** The ids that this writer has reserved from one counter. */
export class IdRange {
  /** The highest id that was handed out or seen in a row. */
  private last: bigint
  private reservedUpTo: bigint
  private reservedCount = 0n

  constructor(
    private readonly counters: Counters,
    private readonly keys: ReadonlyArray<Uint8Array>,
    /** No id up to this one is handed out. */
    floor: bigint,
  ) {
    this.last = floor
    this.reservedUpTo = floor
  }

  /** The next id, or undefined if more must be reserved. */
  take(): bigint | undefined {
    return this.last < this.reservedUpTo ? ++this.last : undefined
  }

  /** Later ids will be greater than this one, which a row brought along. */
  observe(id: bigint): void {
    if (id > this.last) this.last = id
  }

  /**
   * Reserves `count` ids, or as many as remain up to `limit`. A small write takes just those, so that its ids follow on
   * from the last; a long one takes ever more at once, but never much of what is left.
   */
  reserve(count: number, limit: bigint): Effect.Effect<void, StoreError> {
    let from = 0n
    const raise = (highest: bigint): bigint => {
      from = max(highest, this.last)
      const spare = min(min(this.reservedCount, MAX_SPARE), (limit - from) / 64n)
      return max(from, min(limit, from + BigInt(count) + spare))
    }
    return Effect.map(this.counters.update(this.keys, raise), (upTo) => {
      this.last = from
      this.reservedUpTo = upTo
      this.reservedCount += upTo - from
    })
  }

  /** Raises the counter past the ids that rows brought along. */
  readonly settle: Effect.Effect<void, StoreError> = Effect.suspend(() =>
    this.last <= this.reservedUpTo
      ? Effect.void
      : Effect.asVoid(this.counters.update(this.keys, (highest) => max(highest, this.last))),
  )
}
