// In the README and docs/, a `ts` block is a whole program, which must compile and run. A `typescript` block is a fragment.
import { spawnSync } from "node:child_process"
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { afterAll, beforeAll, expect, it, vi } from "@effect/vitest"
import { Effect } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { serveGrpc } from "#embedded/grpc-server"

const root = fileURLToPath(new URL("../../..", import.meta.url))
const pages = [
  "README.md",
  ...readdirSync(join(root, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
].map((page) => ({ page, text: readFileSync(join(root, page), "utf8") }))

const samples = pages.flatMap(({ page, text }) =>
  [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], at) => ({
    name: `${page.replace(/\W/g, "-")}-${at + 1}`,
    code,
  })),
)

// Inside the checkout, so that the samples find its packages.
let folder = ""
beforeAll(() => {
  folder = mkdtempSync(join(root, ".samples-"))
})
afterAll(() => rmSync(folder, { recursive: true }))

function save(name: string, content: string) {
  writeFileSync(join(folder, name), content)
  return join(folder, name)
}

it("every sample compiles", () => {
  const files = samples.map(({ name, code }) => save(`${name}.ts`, code))
  const project = save("tsconfig.json", JSON.stringify({ extends: "../tsconfig.json", include: [], files }))
  const tsc = join(root, "node_modules/typescript/bin/tsc")
  const { stdout, status } = spawnSync(process.execPath, [tsc, "-p", project], { encoding: "utf8" })
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 })
})

it.scopedLive.each(samples)("$name runs against the sample data", ({ name, code }) =>
  Effect.gen(function* () {
    const { pd } = yield* serveGrpc(yield* EmbeddedCluster.make({ dump: "sample" }))
    const path = save(`${name}.run.ts`, code.replaceAll("127.0.0.1:2379", pd[0]))
    const log = yield* Effect.acquireRelease(
      Effect.sync(() => vi.spyOn(console, "log").mockImplementation(() => {})),
      (spy) => Effect.sync(() => spy.mockRestore()),
    )
    yield* Effect.promise(() => import(path))
    expect(log.mock.calls.length > 0).toBe(/console\.log/i.test(code))
  }),
)

const anchorsOf = (text: string) =>
  [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  )

it("every link inside the repository leads somewhere", () => {
  const broken = pages.flatMap(({ page, text }) =>
    [...text.replace(/^```.*?^```/gms, "").matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const target = file === "" ? join(root, page) : join(root, dirname(page), file)
        const isThere = existsSync(target) && (!anchor || anchorsOf(readFileSync(target, "utf8")).includes(anchor))
        return isThere ? [] : `${page}: ${link}`
      },
    ),
  )
  expect(broken).toEqual([])
})
