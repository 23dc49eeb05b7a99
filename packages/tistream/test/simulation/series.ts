import { mkdtempSync, realpathSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { prepareBank } from "./bank.js"
import { faultKinds, simulate } from "./simulation.js"
import { withEarlySpills } from "./spills.js"

function addTo(totals: Record<string, number>, counts: Readonly<Record<string, number>>) {
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count
}

/** Told of each seed, with how to replay it and what went wrong if it failed. */
type AfterSeed = (failure: string | undefined) => "stop" | "continue"

/** Runs the seeds in turn, until `afterSeed` says to stop, and adds up what happened in them. */
export async function runSeries(first: number, count: number, afterSeed: AfterSeed) {
  const bank = await prepareBank()
  const faults = Object.fromEntries(faultKinds.map((kind) => [kind, 0]))
  const outcomes: Record<string, number> = {}
  let seeds = 0
  while (seeds < count) {
    const seed = first + seeds++
    const tempDirectory = realpathSync(mkdtempSync(join(tmpdir(), "tistream-simulation-")))
    const report = await withEarlySpills(() => simulate(seed, bank, tempDirectory)).finally(() =>
      rmSync(tempDirectory, { recursive: true }),
    )
    addTo(faults, report.faults)
    addTo(outcomes, report.outcomes)
    const heading = `Seed ${seed} fails. Replay it with: npm run simulate -- --first ${seed} --seeds 1`
    const failure =
      report.violations.length === 0 ? undefined : [heading, ...report.violations.slice(0, 5)].join("\n  ")
    if (afterSeed(failure) === "stop") break
  }
  return { seeds, faults, outcomes }
}
