import { Dice as Draws } from "../../front/random/dice.js"

/** Seeded choices as free functions, so that a failing query can be made again. */
export function seeded(seed: number) {
  const draws = new Draws(seed)
  const pick = <A>(items: ReadonlyArray<A>) => draws.pick(items)
  return {
    pick,
    chance: (share: number) => draws.chance(share),
    oneOf: <A>(...makers: Array<() => A>) => pick(makers)(),
  }
}

export type Dice = ReturnType<typeof seeded>
