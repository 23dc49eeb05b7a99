import { brotliDecompressSync } from "node:zlib"
import type { ByteWriter } from "../codec/byte-writer.js"

/**
 * Code points that follow one another and whose weights do too (`step` 1) or are the same (`step` 0). A weight is
 * `width` bytes; a character of width 0 is ignored.
 */
interface WeightRun {
  readonly first: number
  readonly width: number
  readonly weight: bigint
  readonly step: number
}

/**
 * Unpacks the form of `weight-data.ts`: Brotli over three JSON arrays that give, per run, the distance from the
 * previous run's start, `2 * width + step`, and the difference from the previous weight of that width.
 */
function unpackRuns(packed: string): ReadonlyArray<WeightRun> {
  const [gaps, shapes, differences]: [Array<number>, Array<number>, Array<string>] = JSON.parse(
    brotliDecompressSync(Buffer.from(packed, "base64")).toString(),
  )
  const lastWeights = new Map<number, bigint>()
  let first = 0
  return gaps.map((gap, i) => {
    const width = shapes[i]! >> 1
    const weight = (lastWeights.get(width) ?? 0n) + BigInt(differences[i]!)
    lastWeights.set(width, weight)
    first += gap
    return { first, width, weight, step: shapes[i]! & 1 }
  })
}

/** The weights of one collation. Nothing is unpacked until the first character is weighed. */
export class WeightTable {
  private runs: ReadonlyArray<WeightRun> | undefined
  /** Filled as characters are met. Code points beyond U+FFFF are rare, and are looked up each time. */
  private known: Array<Uint8Array | undefined> = []

  constructor(private readonly packed: string) {}

  weightOf(codePoint: number): Uint8Array {
    return this.known[codePoint] ?? this.lookUp(codePoint)
  }

  write(out: ByteWriter, codePoint: number): void {
    const weight = this.weightOf(codePoint)
    const at = out.reserve(weight.length)
    for (let i = 0; i < weight.length; i++) out.bytes[at + i] = weight[i]!
  }

  private lookUp(codePoint: number): Uint8Array {
    if (this.runs === undefined) {
      this.runs = unpackRuns(this.packed)
      this.known = new Array<Uint8Array | undefined>(0x10000).fill(undefined)
    }
    let low = 0
    for (let high = this.runs.length; high - low > 1; ) {
      const middle = (low + high) >> 1
      if (this.runs[middle]!.first <= codePoint) low = middle
      else high = middle
    }
    const run = this.runs[low]!
    const weight = new Uint8Array(run.width)
    let rest = run.weight + BigInt(run.step * (codePoint - run.first))
    for (let i = run.width - 1; i >= 0; i--, rest >>= 8n) weight[i] = Number(rest & 0xffn)
    if (codePoint < this.known.length) this.known[codePoint] = weight
    return weight
  }
}
