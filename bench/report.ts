import type { ContenderName } from "./contenders/all.js"
import type { Measurement } from "./stopwatch.js"

export interface Summary {
  readonly name: ContenderName
  readonly rounds: number
  readonly seconds: number
  readonly fastest: number
  readonly slowest: number
  readonly cpuSeconds: number
  readonly peakMegabytes: number
  readonly stallMillis: number
  readonly ownStallMillis?: number
  readonly rowsPerCpuSecond?: number
  readonly steps?: ReadonlyArray<number>
}

function median(values: ReadonlyArray<number>): number {
  const sorted = [...values].sort((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2
}

export function summarize(name: ContenderName, runs: ReadonlyArray<Measurement>, rows: number): Summary {
  const seconds = runs.map((run) => run.seconds)
  const cpuSeconds = median(runs.map((run) => run.cpuSeconds))
  return {
    name,
    rounds: runs.length,
    seconds: median(seconds),
    fastest: Math.min(...seconds),
    slowest: Math.max(...seconds),
    cpuSeconds,
    peakMegabytes: Math.max(...runs.map((run) => run.peakMegabytes)),
    stallMillis: median(runs.map((run) => run.stallMillis)),
    ownStallMillis: runs[0]!.ownStallMillis && median(runs.map((run) => run.ownStallMillis!)),
    rowsPerCpuSecond: name.startsWith("replay") ? Math.round(rows / cpuSeconds) : undefined,
    steps: runs[0]!.steps?.map((_, at) => median(runs.map((run) => run.steps![at]!))),
  }
}

export interface Verdict {
  readonly goal: string
  readonly value: number
  readonly bound: string
  readonly met: boolean
}

/** The goals for which the run has figures. A rival counts at its fastest setting. */
export function verdicts(summaries: ReadonlyArray<Summary>): Array<Verdict> {
  const figure = (pattern: RegExp, key: "seconds" | "peakMegabytes" | "stallMillis" = "seconds"): number => {
    const found = summaries.filter(({ name }) => pattern.test(name)).map((summary) => summary[key])
    return found.length === 0 ? Number.NaN : Math.min(...found)
  }
  const ratio = (above: RegExp, below: RegExp): number => figure(above) / figure(below)
  const atLeast = (goal: string, value: number, least: number): Verdict => ({
    goal,
    value,
    bound: `at least ${least}`,
    met: value >= least,
  })
  const atMost = (goal: string, value: number, most: number): Verdict => ({
    goal,
    value,
    bound: `at most ${most}`,
    met: value <= most,
  })
  const stalls = summaries
    .filter(({ name }) => /^scan (chunks|objects|parquet)|^load tistream/.test(name))
    .map(({ stallMillis }) => stallMillis)
  return [
    atLeast("Scan to chunks, times faster than mysql2", ratio(/^scan mysql2/, /^scan chunks/), 1.5),
    atMost("Scan to chunks, times the undecoded fetch", ratio(/^scan chunks/, /^scan undecoded/), 1.15),
    atLeast("Scan to objects, times faster than mysql2", ratio(/^scan mysql2 .* objects/, /^scan objects/), 1),
    atMost("Scan to Parquet, times the undecoded fetch", ratio(/^scan parquet/, /^scan undecoded/), 1.6),
    atLeast("Atomic load, times faster than mysql2", ratio(/^load mysql2/, /^load tistream/), 3),
    atMost("Atomic load, times ready-made commits", ratio(/^load tistream/, /^load ready-made/), 1.3),
    atLeast("TPC-H queries, times faster than TiDB", ratio(/^tpch tidb/, /^tpch tistream/), 1.5),
    atLeast("Key lookup, times faster than mysql2", ratio(/^lookup mysql2/, /^lookup tistream/), 1),
    atMost("Ten times the rows: scan, times the time", ratio(/^tenfold scan/, /^scan chunks/), 12),
    atMost("Ten times the rows: scan, peak MB", figure(/^tenfold scan/, "peakMegabytes"), 300),
    atMost("Ten times the rows: load, times the time", ratio(/^tenfold load/, /^load tistream/), 12),
    atMost("Ten times the rows: load, peak MB", figure(/^tenfold load/, "peakMegabytes"), 600),
    atMost("--help, times bare Node", ratio(/^start help/, /^start node/), 4),
    atMost(
      "Longest event loop stall of a scan or load, ms",
      stalls.length === 0 ? Number.NaN : Math.max(...stalls),
      50,
    ),
  ].filter(({ value }) => !Number.isNaN(value))
}

const markdown = (head: ReadonlyArray<string>, rows: ReadonlyArray<ReadonlyArray<string>>): string =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("")

export function reportText(summaries: ReadonlyArray<Summary>): string {
  const figures = summaries.map((summary) => [
    summary.name,
    summary.seconds.toFixed(2),
    summary.rounds === 1 ? "one round" : `${summary.fastest.toFixed(2)} to ${summary.slowest.toFixed(2)}`,
    summary.cpuSeconds.toFixed(2),
    summary.peakMegabytes.toFixed(0),
    // These may never let the event loop turn, and no delay is then sampled.
    ...[summary.stallMillis, summary.ownStallMillis].map((millis) =>
      /^(replay|start) /.test(summary.name) ? "" : (millis?.toFixed(0) ?? ""),
    ),
    summary.rowsPerCpuSecond?.toLocaleString("en-US") ?? "",
  ])
  const goals = verdicts(summaries).map(({ goal, value, bound, met }) => [
    goal,
    value.toFixed(value < 20 ? 2 : 0),
    bound,
    met ? "met" : "**missed**",
  ])
  return [
    markdown(["Goal", "Measured", "Target", "Verdict"], goals),
    markdown(
      ["Contender", "Median s", "Spread", "Client CPU s", "Peak MB", "Stall ms", "Own stall ms", "Rows per CPU s"],
      figures,
    ),
  ].join("\n")
}
