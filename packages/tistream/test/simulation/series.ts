import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { prepareBank } from "./bank.js"
import { faultKinds, simulate } from "./simulation.js"

function addTo(totals: Record<string, number>, counts: Readonly<Record<string, number>>) {
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count
}

/** Runs the seeds in turn, until `onFailure` says to stop, and adds up what happened in them. */
export async function runSeries(first: number, count: number, onFailure: (text: string) => "stop" | "continue") {
  const bank = await prepareBank()
  const faults = Object.fromEntries(faultKinds.map((kind) => [kind, 0]))
  const outcomes: Record<string, number> = {}
  let seeds = 0
  while (seeds < count) {
    const seed = first + seeds++
    const tempDirectory = mkdtempSync(join(tmpdir(), "tistream-simulation-"))
    const report = await simulate(seed, bank, tempDirectory).finally(() => rmSync(tempDirectory, { recursive: true }))
    addTo(faults, report.faults)
    addTo(outcomes, report.outcomes)
    if (report.violations.length === 0) continue
    const heading = `Seed ${seed} fails. Replay it with: npm run simulate -- --first ${seed} --seeds 1`
    if (onFailure([heading, ...report.violations.slice(0, 5)].join("\n  ")) === "stop") break
  }
  return { seeds, faults, outcomes }
}
