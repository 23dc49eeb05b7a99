import { composeTs, logicalLimit } from "../storage/timestamp.js"

/** PD's source of timestamps. Their physical part is the clock's time, and they never go back. */
export class Oracle {
  private physical = 0
  private logical = 1

  constructor(private readonly now: () => number) {}

  /** Reserves `count` timestamps within one millisecond and gives the last. */
  reserve(count: number): { readonly physical: number; readonly logical: number } {
    const now = Math.floor(this.now())
    if (now > this.physical || this.logical + count >= logicalLimit) {
      this.physical = Math.max(now, this.physical + 1)
      this.logical = 0
    }
    this.logical += count
    return { physical: this.physical, logical: this.logical }
  }

  next(): bigint {
    const { physical, logical } = this.reserve(1)
    return composeTs(physical, logical)
  }

  /** PD's time in milliseconds. */
  get millis(): number {
    return Math.max(this.physical, Math.floor(this.now()))
  }
}
