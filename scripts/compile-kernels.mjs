// Compiles the AssemblyScript in packages/*/kernels, and stores the WebAssembly in modules, so that bundlers take it along.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import asc from "assemblyscript/asc"

const ENTRIES = { join: "core", parquet: "sql", records: "sql" }
const FLAGS = ["--runtime", "stub", "--importMemory", "--noExportMemory", "--enable", "simd", "-O3"]
const root = fileURLToPath(new URL("..", import.meta.url))

/** Layout files are TypeScript modules too, and name their imports as those do. */
function readFile(name, folder) {
  const path = resolve(folder, name.replace(/^.*#core\//, "packages/core/src/").replace(/\.js\.ts$/, ".ts"))
  return existsSync(path) ? readFileSync(path, "utf8") : null
}

async function compile(source) {
  const outputs = new Map()
  const files = ["--baseDir", root, "--outFile", "binary", "--textFile", "text"]
  const { error, stderr } = await asc.main([source, ...files, ...FLAGS], {
    readFile,
    writeFile: (name, content) => outputs.set(name, content),
  })
  if (error !== null || String(stderr) !== "") throw new Error(`Cannot compile ${source}\n${stderr}`, { cause: error })
  if (/^ \((data|global) /m.test(outputs.get("text")))
    throw new Error(`${source} has a heap or data of its own, but its caller lays out all memory`)
  return Buffer.from(outputs.get("binary"))
}

for (const [entry, name] of Object.entries(ENTRIES)) {
  const source = `packages/${name}/kernels/${entry}.ts`
  const folder = join(root, "packages", name, "src", "generated")
  const code = await compile(source)
  mkdirSync(folder, { recursive: true })
  writeFileSync(
    join(folder, `${entry}-kernels.ts`),
    `// Generated from ${source} by scripts/compile-kernels.mjs. Do not edit.\n` +
      `export const KERNELS_BASE64: string = "${code.toString("base64")}"\n`,
  )
}
