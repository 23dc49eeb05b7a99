// Installs the package into empty projects, from `npm pack` and from a git URL, and uses it there as the README does.
import assert from "node:assert/strict"
import { spawn, spawnSync } from "node:child_process"
import { once } from "node:events"
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath, pathToFileURL } from "node:url"

const root = fileURLToPath(new URL("..", import.meta.url))
const { devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))
const example = /```ts\n(.*?)```/s.exec(readFileSync(join(root, "README.md"), "utf8"))[1]
const folder = mkdtempSync(join(tmpdir(), "tistream-package-"))

/** Without the variables of `npm run`, which would point npm back at this repository. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)|^TISTREAM_/.test(name)),
)

function run(cwd, command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: "utf8" })
  assert.equal(status, 0, `${command} ${args.join(" ")}\n${stdout}${stderr}`)
  return { stdout, stderr }
}

/** If the package's types had decayed to `any`, these lines would compile and the directives would fail. */
const typeChecks = `
import { Effect, Schema } from "effect"
import { Query, Table } from "tistream"
import { toArrow } from "tistream/arrow"
import { connect } from "tistream/promises"
import { TestCluster } from "tistream/testing"
import { Snapshots } from "tistream/tikv"
const region = Table.open("tpch_test.region", Schema.Struct({ r_name: Schema.String }))
// @ts-expect-error
export const misspelt = Effect.map(region, (table) => table.pipe(Query.select("r_nome")))
// @ts-expect-error
export const withoutCluster = () => Effect.runPromise(region)
const rows = await Effect.runPromise(Effect.provide(Effect.flatMap(region, Query.toArray), TestCluster.layer({ dump: "sample" })))
console.log(rows.length, typeof toArrow, typeof connect, Snapshots.key)
`

async function check(name, source) {
  const project = join(folder, name)
  mkdirSync(project)
  writeFileSync(join(project, "package.json"), '{ "type": "module", "private": true }')
  const tools = ["effect", "typescript", "@types/node"].map((tool) => `${tool}@${devDependencies[tool]}`)
  assert.doesNotMatch(run(project, "npm", "install", source, ...tools).stderr, /EBADENGINE/)

  const installed = join(project, "node_modules/tistream")
  const shipped = readdirSync(installed, { recursive: true }).filter((file) => !file.startsWith("node_modules"))
  assert.deepEqual(
    shipped.filter((file) => /\.test\.|fixtures|\/test\/|dist\/bench/.test(file)),
    [],
  )
  assert.equal(
    run(project, "npm", "ls", "effect", "--parseable").stdout.trim().split("\n").length,
    1,
    "one copy of effect",
  )

  const sql = "SELECT COUNT(*) n FROM tpch_test.nation JOIN tpch_test.region ON n_regionkey = r_regionkey"
  assert.equal(
    run(project, "npx", "--no", "tistream", "sql", "--embedded", "sample", "--format", "csv", sql).stdout,
    "n\n25\n",
  )

  const command = [join(installed, "dist/bin/tistream.js"), "playground", "--embedded", "sample", "--port", "0"]
  const playground = spawn(process.execPath, command, { stdio: ["ignore", "pipe", "ignore"] })
  try {
    const [line] = await once(playground.stdout, "data", { signal: AbortSignal.timeout(60_000) })
    writeFileSync(join(project, "example.ts"), example.replace("127.0.0.1:2379", /on (\S+)/.exec(line)[1]))
    writeFileSync(join(project, "types.ts"), typeChecks)
    run(
      project,
      "npx",
      "--no",
      "--",
      "tsc",
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "--types",
      "node",
      "example.ts",
      "types.ts",
    )
    assert.match(run(project, "node", "example.js").stdout, /o_orderkey/)
    assert.equal(run(project, "node", "types.js").stdout, "5 function function tistream/Snapshots\n")
  } finally {
    playground.kill()
  }
  console.log(`Installed from ${name}: the command, the README's example and the types work.`)
}

try {
  run(root, "npm", "pack", "--pack-destination", folder)
  await check("pack", join(folder, readdirSync(folder)[0]))
  await check("git", `git+${pathToFileURL(root)}`)
} finally {
  rmSync(folder, { recursive: true })
}
