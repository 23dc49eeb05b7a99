import { createRequire } from "node:module"
import { helpText } from "./usage/help.js"
import { parseCommandLine } from "./usage/parse.js"
import { UsageError } from "./usage/usage-error.js"

// Help and usage errors need nothing but this file's imports, so they appear at once.
try {
  const request = parseCommandLine(process.argv.slice(2))
  if (request._tag === "Help") process.stdout.write(helpText(request.command))
  else if (request._tag === "Version") console.log(createRequire(import.meta.url)("tistream/package.json").version)
  else await (await import("./run.js")).run(request)
} catch (error) {
  if (!(error instanceof UsageError)) throw error
  process.stderr.write(`${error.message}\nSee tistream --help.\n`)
  process.exitCode = 2
}
