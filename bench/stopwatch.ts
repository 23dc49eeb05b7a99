import { monitorEventLoopDelay } from "node:perf_hooks"
import { watchOwnStalls } from "./own-stalls.js"

const TICK_MILLIS = 5

export interface Timing {
  readonly seconds: number
  readonly cpuSeconds: number
  /** Of the whole process so far. */
  readonly peakMegabytes: number
  /** The longest that the event loop was held up. */
  readonly stallMillis: number
  /** The same without the waits for a core, where the system tells them. */
  readonly ownStallMillis: number | undefined
}

export interface Measurement extends Timing {
  /** What was read or written, in a form that is the same for every contender that got it right. */
  readonly result: string
  /** The seconds of each step, for work that has steps. */
  readonly steps?: ReadonlyArray<number>
}

/** Gives the function that stops it. */
export function startStopwatch(): () => Timing {
  const delays = monitorEventLoopDelay({ resolution: TICK_MILLIS })
  delays.enable()
  const stopOwnStalls = watchOwnStalls(TICK_MILLIS)
  const cpu = process.cpuUsage()
  const start = performance.now()
  return () => {
    const seconds = (performance.now() - start) / 1000
    const { user, system } = process.cpuUsage(cpu)
    delays.disable()
    return {
      seconds,
      cpuSeconds: (user + system) / 1e6,
      peakMegabytes: process.resourceUsage().maxRSS / 1024,
      stallMillis: delays.max / 1e6,
      ownStallMillis: stopOwnStalls(),
    }
  }
}

/** Counts orders and adds up their customers, which tells a lost, repeated or misread row. */
export class Tally {
  rows = 0
  customers = 0

  add(customer: unknown): void {
    this.rows++
    this.customers += Number(customer)
  }

  toString(): string {
    return `${this.rows} rows, customers ${this.customers}`
  }
}
