// Lets `npm start` and `npm test` work in a fresh clone.
import { execFileSync } from "node:child_process"
import { existsSync } from "node:fs"

if (!existsSync(new URL("../node_modules/vitest", import.meta.url))) {
  const command = [process.env.npm_execpath, "ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"]
  execFileSync(process.execPath, command, { stdio: ["ignore", process.stderr, "inherit"] })
}
