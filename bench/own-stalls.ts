// A late timer has waited for the process, or for a core that other processes hold. Linux tells the two apart.
import { closeSync, existsSync, openSync, readSync } from "node:fs"

const SCHEDULER_STATS = "/proc/thread-self/schedstat"

/** Gives the function that stops it, and tells the longest time between two ticks less their wait for a core. */
export function watchOwnStalls(tickMillis: number): () => number | undefined {
  if (!existsSync(SCHEDULER_STATS)) return () => undefined
  const file = openSync(SCHEDULER_STATS, "r")
  const line = Buffer.alloc(128)
  const waitedNanos = (): number =>
    Number(line.toString("latin1", 0, readSync(file, line, 0, line.length, 0)).split(" ")[1])
  const ownMillis = (): number => performance.now() - waitedNanos() / 1e6
  let last = ownMillis()
  let longest = 0
  const tick = (): void => {
    const now = ownMillis()
    longest = Math.max(longest, now - last)
    last = now
  }
  const timer = setInterval(tick, tickMillis)
  return () => {
    tick()
    clearInterval(timer)
    closeSync(file)
    return longest
  }
}
