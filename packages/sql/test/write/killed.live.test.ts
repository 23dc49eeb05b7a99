import { spawn } from "node:child_process"
import { once } from "node:events"
import { mkdirSync, mkdtempSync, rmSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { Effect } from "effect"
import { buildSync } from "esbuild"
import { afterAll, beforeAll, it } from "vitest"
import { Cluster } from "#sql/cluster"
import { askTidb, connectTidb, freshDatabase, liveOptions } from "../support/live.js"
import type { Death } from "./mortal-writer.js"
import { execute, range, select } from "./support.js"

// Few rows with long keys, for several requests in each phase. Unlike TiKV, unistore makes TiDB clear locks one by one.
const ROWS = 300
const OLD_ROWS = 20

let own: Awaited<ReturnType<typeof freshDatabase>>
let folder: string

beforeAll(async () => {
  own = await freshDatabase("killed")
  // Bundled, the writer starts in a fraction of the time. From here it finds the packages.
  const cache = fileURLToPath(new URL("../../../../node_modules/.cache", import.meta.url))
  mkdirSync(cache, { recursive: true })
  folder = mkdtempSync(join(cache, "killed-"))
  const entryPoints = [fileURLToPath(new URL("mortal-writer.ts", import.meta.url))]
  const external = ["@grpc/grpc-js", "@duckdb/*", "mysql2", "protobufjs", "node-forge"]
  buildSync({
    entryPoints,
    external,
    outfile: join(folder, "writer.mjs"),
    bundle: true,
    platform: "node",
    format: "esm",
  })
})

afterAll(async () => {
  rmSync(folder, { recursive: true })
  await own.drop()
})

const steps: Array<[step: string, leaves: "none" | "all", call?: Death["call"]]> = [
  ["taking rows", "none"],
  ["locking the primary", "none", { method: "KvPrewrite", nth: 1, when: "after" }],
  ["locking other keys", "none", { method: "KvPrewrite", nth: 3, when: "after" }],
  ["about to commit", "none", { method: "KvCommit", nth: 1, when: "before" }],
  ["committing the primary", "all", { method: "KvCommit", nth: 1, when: "after" }],
  ["committing other keys", "all", { method: "KvCommit", nth: 2, when: "after" }],
]

// Whoever comes first has to clear the dead writer's locks. Each waits for them to expire, so all run at once.
const cases = steps.flatMap((step) =>
  (["TiDB", "tistream"] as const).map((next) => [...step.slice(0, 2), next, step[2]]),
)

it.concurrent.for(cases as Array<[string, "none" | "all", string, Death["call"]]>)(
  "a writer killed while %s leaves %s of its rows, and %s goes on within 30 s",
  async ([step, leaves, next, call], { expect }) => {
    const { database } = own
    const table = `${step} ${next}`.replaceAll(" ", "_")
    const tidb = await connectTidb(database)
    await tidb.query(
      `CREATE TABLE ${table} (id INT PRIMARY KEY, version INT, pad VARCHAR(700), KEY (version), UNIQUE (pad))`,
    )
    await tidb.query(`INSERT INTO ${table} VALUES ${range(OLD_ROWS, 1).map((id) => `(${id}, 1, ${id})`)}`)

    // With TiDB configured, the writer dies holding the table lock too.
    const settings = { ...(next === "TiDB" ? liveOptions() : { pd: liveOptions().pd }), database, writeConcurrency: 2 }
    const death: Death = { settings, table, rows: ROWS, call }
    const writer = spawn(process.execPath, [join(folder, "writer.mjs"), JSON.stringify(death)], { stdio: "inherit" })
    expect(await once(writer, "exit")).toEqual([null, "SIGKILL"])
    const diedAt = Date.now()

    const versions = `SELECT version, COUNT(*) FROM ${table} GROUP BY version`
    const update = `UPDATE ${table} SET version = 3 WHERE id <= ${OLD_ROWS}`
    const expected = leaves === "all" ? `2,${ROWS}` : `1,${OLD_ROWS}`
    if (next === "TiDB") {
      expect(String((await askTidb(tidb, versions)).rows)).toBe(expected)
      await expect.poll(() => tidb.query(update), { timeout: 30_000, interval: 500 }).toBeDefined()
    } else {
      const both = Effect.zipLeft(select(versions), execute(update))
      const rows = await Effect.runPromise(Effect.provide(both, Cluster.layer({ pd: liveOptions().pd, database })))
      expect(String(rows)).toBe(expected)
    }
    expect(Date.now() - diedAt).toBeLessThan(30_000)

    const after = leaves === "all" ? [`2,${ROWS - OLD_ROWS}`, `3,${OLD_ROWS}`] : [`3,${OLD_ROWS}`]
    expect((await askTidb(tidb, `${versions} ORDER BY version`)).rows.map(String)).toEqual(after)
    await tidb.query(`ADMIN CHECK TABLE ${table}`)
    await tidb.end()
  },
)
