import { BigInt as BigInts, Effect } from "effect"
import type { StoreError } from "../errors.js"
import type { Counters } from "./counters.js"

const MAX_SPARE = 1_000_000n

const { max, min } = BigInts

/** The ids are `offset`, and every `increment`th from there. Clusters that replicate to each other keep theirs apart so. */
export interface IdSpacing {
  readonly increment: bigint
  readonly offset: bigint
}

export const EVERY_ID: IdSpacing = { increment: 1n, offset: 1n }

function idAfter(id: bigint, { increment, offset }: IdSpacing): bigint {
  if (id < offset) return offset
  return increment === 1n ? id + 1n : id + increment - ((id - offset) % increment)
}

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
  take(spacing: IdSpacing): bigint | undefined {
    const id = idAfter(this.last, spacing)
    if (id > this.reservedUpTo) return undefined
    this.last = id
    return id
  }

  /** Later ids will be greater than this one, which a row brought along. */
  observe(id: bigint): void {
    if (id > this.last) this.last = id
  }

  /**
   * Reserves `count` ids, or as many as remain up to `limit`. A small write takes just those, so that its ids follow on
   * from the last; a long one takes ever more at once, but never much of what is left.
   */
  reserve(count: number, limit: bigint, spacing: IdSpacing): Effect.Effect<void, StoreError> {
    let from = 0n
    const raise = (highest: bigint): bigint => {
      from = max(highest, this.last)
      const spare = min(min(this.reservedCount, MAX_SPARE), (limit - from) / 64n)
      const lastNeeded = idAfter(from, spacing) + BigInt(count - 1) * spacing.increment
      return max(from, min(limit, lastNeeded + spare))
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
