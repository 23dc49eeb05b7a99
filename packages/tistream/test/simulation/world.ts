import type { Embedded } from "tistream/testing"
import type { Bank } from "./bank.js"
import type { Dice } from "./dice.js"
import type { History } from "./history.js"
import type { SimulatedTime } from "./time.js"

/** What the actors of one run share. */
export interface World {
  readonly bank: Bank
  readonly cluster: Embedded
  readonly dice: Dice
  readonly time: SimulatedTime
  readonly history: History
  /** Nothing goes wrong in this run, so operations may fail only by getting in each other's way. */
  readonly calm: boolean
  /** Clients that cannot reach the cluster at present. */
  readonly cutOff: Set<number>
}
