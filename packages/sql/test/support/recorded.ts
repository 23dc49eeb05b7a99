import { readFileSync } from "node:fs"
import { fileURLToPath } from "node:url"

export const recordedPath = (file: string) =>
  fileURLToPath(new URL(`../../../../fixtures/recorded/${file}`, import.meta.url))

export const recordedLines = (file: string) =>
  readFileSync(recordedPath(file), "utf8")
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line))
