// Long work gives way to the event loop between its steps. If all who wait went on together, their steps would add up.
import { Effect } from "effect"

/** Chunks that are worked through before other tasks get a turn. */
export const CHUNKS_PER_TURN = 8

const waiting = new Set<() => void>()
let turnsGiven = 0

/** Of the offers that fall due in one pass of the event loop, only the first counts. So none is ever waited for. */
function offerTurn(): void {
  const givenBefore = turnsGiven
  setImmediate(() => {
    const [first] = waiting
    if (first === undefined || turnsGiven !== givenBefore) return
    turnsGiven++
    waiting.delete(first)
    if (waiting.size > 0) offerTurn()
    first()
  })
}

/** Lets timers and sockets run. Callers go on in the order in which they came, one in each pass of the event loop. */
export const nextTurn: Effect.Effect<void> = Effect.async((resume) => {
  const goOn = (): void => resume(Effect.void)
  waiting.add(goOn)
  offerTurn()
  return Effect.sync(() => void waiting.delete(goOn))
})
