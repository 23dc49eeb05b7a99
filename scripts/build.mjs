// Builds dist/: the bundled command in bin/, and the library with its types. With --cli, only the command.
import { execFileSync } from "node:child_process"
import { chmodSync, rmSync } from "node:fs"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"

process.chdir(fileURLToPath(new URL("..", import.meta.url)))
const onlyCli = process.argv.includes("--cli")

if (!onlyCli) rmSync("dist", { recursive: true, force: true })
await import("./generate-proto.mjs")
await import("./compile-kernels.mjs")

// One file for each command's imports, so that a command loads only what it uses.
await build({
  entryPoints: { tistream: "packages/cli/src/main.ts" },
  outdir: "dist/bin",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: "eof",
  // DuckDB and Snappy are native code, and mysql2 loads files of its own at run time.
  external: ["@duckdb/*", "snappy", "mysql2"],
  banner: {
    js: '#!/usr/bin/env node\nimport { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
  logLevel: "warning",
})
chmodSync("dist/bin/tistream.js", 0o755)

if (!onlyCli)
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json"], { stdio: "inherit" })
