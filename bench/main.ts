import { fork } from "node:child_process"
import { writeFileSync } from "node:fs"
import { cpus, totalmem } from "node:os"
import { parseArgs } from "node:util"
import { chartOf } from "./chart.js"
import { type ContenderName, contenders } from "./contenders/all.js"
import { ensureTables, expectedTally, recreate, storedTally } from "./data.js"
import { reportText, summarize, verdicts } from "./report.js"
import type { Measurement } from "./stopwatch.js"
import { connectMysql, type Target } from "./target.js"
import { orderCount } from "./tpch/rows.js"
import { tableNames } from "./tpch/schema.js"

const GROUPS = ["scan", "lookup", "replay", "start", "tpch", "load", "tenfold"]
const USAGE = `npm run bench -- [--pd HOSTS] [--tidb mysql://USER@HOST:PORT] [--queries FILE] [--only ${GROUPS}] [--scale 1] [--rounds 5] [--json FILE] [--chart FILE.svg]`

const text = { type: "string" } as const
const { values: flags } = parseArgs({
  options: { pd: text, tidb: text, queries: text, only: text, scale: text, rounds: text, json: text, chart: text },
})
const pd = flags.pd ?? process.env.TISTREAM_TEST_PD
const tidbUrl = flags.tidb ?? process.env.TISTREAM_TEST_TIDB
const scale = Number(flags.scale ?? 1)
const rounds = Number(flags.rounds ?? 5)
const groups = flags.only?.split(",") ?? GROUPS.filter((group) => group !== "tpch" || flags.queries !== undefined)
const isKnown = (group: string): boolean => GROUPS.includes(group) && (group !== "tpch" || flags.queries !== undefined)
if (!pd || !tidbUrl || !(scale >= 0.001 && rounds >= 1) || !groups.every(isKnown)) {
  console.error(
    `${USAGE}\nTISTREAM_TEST_PD and TISTREAM_TEST_TIDB name the cluster too. The group tpch needs --queries.`,
  )
  process.exit(2)
}

const database = `tistream_bench_${String(scale).replace(".", "_")}`
const base: Target = { pd: pd.split(","), tidb: tidbUrl, database, scale, table: "orders", queries: flags.queries }
const tidb = await connectMysql(base, { database: undefined })
await tidb.query(`CREATE DATABASE IF NOT EXISTS ${database}`)
await tidb.query(`USE ${database}`)
await ensureTables(tidb, base, groups.includes("tpch") ? tableNames : ["orders"])

const inOwnProcess = (name: ContenderName, target: Target): Promise<Measurement> =>
  new Promise((resolve, reject) => {
    const child = fork(new URL("./measure.js", import.meta.url))
    child.once("message", (measurement) => child.once("exit", () => resolve(measurement as Measurement)))
    child.once("exit", (code) => code !== 0 && reject(new Error(`${name} failed`)))
    child.send({ name, target })
  })

async function measure(name: ContenderName): Promise<Measurement> {
  const writes = /\bload\b/.test(name)
  const isTenfold = name.startsWith("tenfold")
  const target = {
    ...base,
    scale: isTenfold ? 10 * scale : scale,
    table: writes || isTenfold ? "orders_loaded" : "orders",
  }
  if (writes || name === "replay encoding") await recreate(tidb, "orders", "orders_loaded")
  const measurement = await inOwnProcess(name, target)
  return writes ? { ...measurement, result: await storedTally(tidb, target.table) } : measurement
}

/** The long groups run fewer rounds. */
const roundsOf = (group: string): number =>
  Math.min(rounds, { load: 5, replay: 3, tpch: 1, tenfold: 1 }[group] ?? rounds)

/** One scan's time is mostly chance, and more of them need no new load. */
const turnsOf = (name: ContenderName): Array<ContenderName> =>
  Array(name === "tenfold scan" ? Math.min(Math.ceil(rounds), 3) : 1).fill(name)

const runs = new Map<ContenderName, Array<Measurement>>()
for (const group of groups) {
  const names = (Object.keys(contenders) as Array<ContenderName>).filter((name) => name.startsWith(`${group} `))
  // Orders are checked against the generator. In the other groups the contenders must agree.
  let expected = ["tpch", "lookup", "start"].includes(group)
    ? undefined
    : expectedTally(group === "tenfold" ? 10 * scale : scale)
  for (let round = 0; round < roundsOf(group); round++) {
    for (const name of (round % 2 === 0 ? names : names.toReversed()).flatMap(turnsOf)) {
      const measurement = await measure(name)
      expected ??= measurement.result
      if (measurement.result !== expected)
        throw new Error(`${name} gave\n${measurement.result}\ninstead of\n${expected}`)
      console.error(`${name}: ${measurement.seconds.toFixed(2)} s`)
      runs.set(name, [...(runs.get(name) ?? []), measurement])
    }
  }
}
await tidb.query("DROP TABLE IF EXISTS orders_loaded")
await tidb.end()

const summaries = [...runs].map(([name, measurements]) => summarize(name, measurements, orderCount(scale)))
const machine = {
  cpu: cpus()[0]?.model,
  cores: cpus().length,
  memoryGiB: Math.round(totalmem() / 2 ** 30),
  node: process.version,
}
const json = flags.json ?? "dist/bench/results.json"
writeFileSync(
  json,
  `${JSON.stringify({ machine, scale, goals: verdicts(summaries), contenders: summaries }, null, 2)}\n`,
)
if (flags.chart !== undefined) writeFileSync(flags.chart, chartOf(verdicts(summaries)))
console.log(`${reportText(summaries)}\nThe same as JSON: ${json}`)
