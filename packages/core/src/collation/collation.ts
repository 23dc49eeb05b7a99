import { ByteWriter } from "../codec/byte-writer.js"
import { compareBytes, equalBytes } from "../codec/bytes.js"
import { Unsupported } from "../errors.js"
import { codePointAt, compareText, sequenceLength, textToBytes, trimTrailingSpaces } from "../values/text.js"
import * as packed from "./weight-data.js"
import { WeightTable } from "./weights.js"

export { defaultCollation } from "../types/types.js"

const SPACE = 0x20
const REPLACEMENT_CHARACTER = 0xfffd

/** U+FFFD, or a byte that is not UTF-8. */
const BROKEN_CHARACTER = /[\ufffd\p{Surrogate}]/u

const leftKey = new ByteWriter()
const rightKey = new ByteWriter()

interface Rules {
  readonly padsSpaces: boolean
  /** Absent if text is ordered by its bytes. */
  readonly weights?: WeightTable
  /** Which characters LIKE matches by weight. The others match only themselves. */
  readonly likeByWeight?: (codePoint: number, weight: Uint8Array) => boolean
}

/** One of TiDB's ways to order text. Sort keys are byte for byte those in TiDB's indexes, if they are steady. */
export class Collation {
  constructor(
    readonly name: string,
    readonly id: number,
    readonly charset: string,
    private readonly rules: Rules,
    /** The number that stands for it in coprocessor requests. */
    readonly protocolId: number = -id,
  ) {}

  /** Whether trailing spaces are ignored. */
  get padsSpaces(): boolean {
    return this.rules.padsSpaces
  }

  /** Whether text is ordered by its UTF-8 bytes, trailing spaces aside. */
  get isBinary(): boolean {
    return this.rules.weights === undefined
  }

  writeSortKey(out: ByteWriter, utf8: Uint8Array, start = 0, end: number = utf8.length): void {
    let trimmedEnd = end
    while (this.rules.padsSpaces && trimmedEnd > start && utf8[trimmedEnd - 1] === SPACE) trimmedEnd--
    this.writeWeights(out, utf8, start, trimmedEnd)
  }

  private writeWeights(out: ByteWriter, utf8: Uint8Array, start: number, end: number): void {
    const { weights } = this.rules
    if (weights === undefined) {
      out.raw(utf8, start, end)
      return
    }
    for (let at = start; at < end; ) {
      const length = sequenceLength(utf8, at, end)
      weights.write(out, length === 0 ? REPLACEMENT_CHARACTER : codePointAt(utf8, at, length))
      at += length || 1
    }
  }

  sortKey(text: string | Uint8Array): Uint8Array {
    leftKey.reset()
    this.writeSortKey(leftKey, typeof text === "string" ? textToBytes(text) : text)
    return leftKey.take()
  }

  /**
   * The start of `text` that every version of TiDB weighs alike. At a broken character, some end the sort key and others
   * go on (pingcap/tidb issue 64144).
   */
  steadyStart(text: string): string {
    const at = this.isBinary ? -1 : text.search(BROKEN_CHARACTER)
    return at < 0 ? text : text.slice(0, at)
  }

  isSteady(text: string): boolean {
    return this.steadyStart(text).length === text.length
  }

  /** The sort key as a table stores it. Throws `Unsupported` where that cannot be known. */
  storedKey(text: string): Uint8Array {
    if (this.isSteady(text)) return this.sortKey(text)
    throw new Unsupported({
      construct: `U+FFFD or a byte that is not UTF-8 in a key under ${this.name}, which TiDB's versions store differently`,
      advice: `It follows '${this.steadyStart(text).slice(-40)}'. Write such rows through TiDB, and read them without an index`,
    })
  }

  /** The weights of every character, as the prefix of a LIKE pattern needs them. */
  sortKeyKeepingSpaces(text: string | Uint8Array): Uint8Array {
    const utf8 = typeof text === "string" ? textToBytes(text) : text
    leftKey.reset()
    this.writeWeights(leftKey, utf8, 0, utf8.length)
    return leftKey.take()
  }

  compare(a: string, b: string): number {
    if (a === b) return 0
    if (this.isBinary)
      return this.padsSpaces ? compareText(trimTrailingSpaces(a), trimTrailingSpaces(b)) : compareText(a, b)
    leftKey.reset()
    rightKey.reset()
    this.writeSortKey(leftKey, textToBytes(a))
    this.writeSortKey(rightKey, textToBytes(b))
    return compareBytes(leftKey.view(), rightKey.view())
  }

  /** Whether LIKE takes two code points as the same. */
  sameCharacter(a: number, b: number): boolean {
    const { weights, likeByWeight } = this.rules
    if (a === b || weights === undefined || likeByWeight === undefined) return a === b
    const left = weights.weightOf(a)
    const right = weights.weightOf(b)
    return likeByWeight(a, left) && likeByWeight(b, right) && equalBytes(left, right)
  }
}

const always = (): boolean => true
const bytes: Rules = { padsSpaces: false }
const paddedBytes: Rules = { padsSpaces: true }
const general: Rules = { padsSpaces: true, weights: new WeightTable(packed.UTF8MB4_GENERAL_CI), likeByWeight: always }
const unicode: Rules = {
  padsSpaces: true,
  weights: new WeightTable(packed.UTF8MB4_UNICODE_CI),
  likeByWeight: (codePoint, weight) => codePoint <= 0xffff && weight.length <= 8,
}

/** The collations that TiDB offers. */
export const COLLATIONS: ReadonlyArray<Collation> = [
  new Collation("binary", 63, "binary", bytes),
  new Collation("ascii_bin", 65, "ascii", paddedBytes),
  new Collation("latin1_bin", 47, "latin1", paddedBytes),
  new Collation("utf8_bin", 83, "utf8", paddedBytes),
  new Collation("utf8_general_ci", 33, "utf8", general),
  new Collation("utf8_unicode_ci", 192, "utf8", unicode),
  new Collation("utf8mb4_bin", 46, "utf8mb4", paddedBytes),
  new Collation("utf8mb4_general_ci", 45, "utf8mb4", general),
  new Collation("utf8mb4_unicode_ci", 224, "utf8mb4", unicode),
  new Collation("utf8mb4_0900_bin", 309, "utf8mb4", bytes),
  new Collation("utf8mb4_0900_ai_ci", 255, "utf8mb4", {
    padsSpaces: false,
    weights: new WeightTable(packed.UTF8MB4_0900_AI_CI),
    likeByWeight: always,
  }),
  new Collation("gbk_bin", 87, "gbk", { padsSpaces: true, weights: new WeightTable(packed.GBK_BIN) }),
  new Collation("gbk_chinese_ci", 28, "gbk", {
    padsSpaces: true,
    weights: new WeightTable(packed.GBK_CHINESE_CI),
    likeByWeight: always,
  }),
]

/** How a cluster without new collations treats all text, whatever collation a column names: as plain bytes. */
export const LEGACY_COLLATION: Collation = new Collation("utf8mb4_legacy_bin", 46, "utf8mb4", bytes, 46)

const BY_NAME = new Map([...COLLATIONS, LEGACY_COLLATION].map((collation) => [collation.name, collation]))

export const findCollation = (name: string): Collation | undefined =>
  BY_NAME.get(name) ?? BY_NAME.get(name.toLowerCase().replace(/^utf8mb3_/, "utf8_"))

export function getCollation(name: string): Collation {
  const collation = findCollation(name)
  if (collation === undefined) throw new Unsupported({ construct: `the collation ${name}` })
  return collation
}
