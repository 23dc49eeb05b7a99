import { Effect, Random } from "effect"

/** Seeded choices, for plain code. */
export class Dice {
  private readonly random: Random.Random

  constructor(seed: number | string) {
    this.random = Random.make(seed)
  }

  below(limit: number) {
    return Effect.runSync(this.random.nextIntBetween(0, limit))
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
