/** Seeded choices (mulberry32), so that a seed names a query. */
export class Dice {
  constructor(private state: number) {}

  next() {
    this.state = (this.state + 0x6d2b79f5) | 0
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }

  between(least: number, most: number) {
    return least + Math.floor(this.next() * (most - least + 1))
  }

  chance(probability: number) {
    return this.next() < probability
  }

  pick<A>(items: ReadonlyArray<A>): A {
    return items[this.between(0, items.length - 1)]!
  }

  some<A>(least: number, most: number, make: (index: number) => A): Array<A> {
    return Array.from({ length: this.between(least, most) }, (_, index) => make(index))
  }
}
