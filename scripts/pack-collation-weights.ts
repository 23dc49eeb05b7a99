/** Writes core's `weight-data.ts` from the weights recorded from TiDB. Run: `npx tsx scripts/pack-collation-weights.ts` */
import { readFileSync, writeFileSync } from "node:fs"
import { brotliCompressSync, gunzipSync } from "node:zlib"

interface Recorded {
  readonly collation: string
  readonly runs: ReadonlyArray<readonly [first: number, last: number, hexWeight: string, step: number]>
}

/** The form that `weights.ts` unpacks. */
function pack({ runs }: Recorded): string {
  const gaps = runs.map(([first], i) => first - (runs[i - 1]?.[0] ?? 0))
  const shapes = runs.map(([, , hex, step]) => hex.length + step)
  const lastWeights = new Map<number, bigint>()
  const differences = runs.map(([, , hex]) => {
    const weight = BigInt(`0x0${hex}`)
    const difference = weight - (lastWeights.get(hex.length) ?? 0n)
    lastWeights.set(hex.length, weight)
    return String(difference)
  })
  return brotliCompressSync(JSON.stringify([gaps, shapes, differences])).toString("base64")
}

const source = new URL("../fixtures/recorded/collation-weights.jsonl.gz", import.meta.url)
const recorded = gunzipSync(readFileSync(source)).toString().trim().split("\n")
const constants = recorded
  .map((line): Recorded => JSON.parse(line))
  .map((entry) => `export const ${entry.collation.toUpperCase()}: string =\n  "${pack(entry)}"\n`)

writeFileSync(
  new URL("../packages/core/src/collation/weight-data.ts", import.meta.url),
  [
    "// Written by scripts/pack-collation-weights.ts from the weights that TiDB gives each character.\n",
    ...constants,
  ].join("\n"),
)
