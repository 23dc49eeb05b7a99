import { createHash } from "node:crypto"

/** Seeded choices, for plain code. */
export class Dice {
  private pool = Buffer.alloc(0)
  private refills = 0

  constructor(private readonly seed: number) {}

  below(limit: number) {
    if (this.pool.length === 0) {
      this.pool = createHash("shake128", { outputLength: 4096 })
        .update(`${this.seed} ${this.refills++}`)
        .digest()
    }
    const roll = this.pool.readUInt32LE() % limit
    this.pool = this.pool.subarray(4)
    return roll
  }

  between(least: number, most: number) {
    return least + this.below(most - least + 1)
  }

  chance(probability: number) {
    return this.below(1000) < probability * 1000
  }

  pick<const A>(items: ReadonlyArray<A>): A {
    return items[this.below(items.length)]!
  }

  /** From 1 to `most`, each order of magnitude alike. */
  scale(most: number) {
    return Math.ceil(most ** (this.below(1000) / 1000))
  }
}
