/** A small seeded generator, so that a failing query can be made again. */
export function seeded(seed: number) {
  let state = seed
  const next = () => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state)
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
  const pick = <A>(items: ReadonlyArray<A>) => items[Math.floor(next() * items.length)]!
  return { pick, chance: (share: number) => next() < share, oneOf: <A>(...makers: Array<() => A>) => pick(makers)() }
}

export type Dice = ReturnType<typeof seeded>
