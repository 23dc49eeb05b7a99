import type { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { call } from "#core/expr/call"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { literal } from "#core/expr/literals"
import { kindOf } from "#core/types/types"

/** The widest span of integers that gets a bitmap, of 32 MiB. */
const MAX_BITMAP_SPAN = 2 ** 28

/** Inexact above 2^53, which can only let a row through that the join then drops. */
const numberAt = ({ view }: Column, row: number): number =>
  view.getInt32(row * 8 + 4, true) * 2 ** 32 + view.getUint32(row * 8, true)

/** The distinct keys of a join's small side, none of them NULL. */
export class KeySet {
  readonly size: number
  readonly #keys: Column
  #test: ((key: number) => boolean) | undefined

  /** Integers must come in ascending order. */
  constructor(key: ColumnRef, chunks: ReadonlyArray<RowChunk>) {
    this.#keys = RowChunk.concat([key], chunks).column(0)
    this.size = this.#keys.length
  }

  get #isIntegers(): boolean {
    return kindOf(this.#keys.type) === "integer"
  }

  /** `column IN (keys)`, for the keys between two positions. */
  listCondition(column: ColumnRef, from = 0, to: number = this.size): Expr {
    const type = { ...this.#keys.type, nullable: false }
    const items = this.#keys
      .slice(from, to)
      .values()
      .map((value) => literal(value, type))
    // Integers need no conversion, and checking that for a long list takes time.
    const first = call("in", [column, ...items.slice(0, 2)])
    const isPlain =
      this.#isIntegers && type.unsigned === column.type.unsigned && first._tag === "Call" && first.name === "in"
    return isPlain ? { ...first, args: [column, ...items] } : call("in", [column, ...items])
  }

  /** `column` between the least and the greatest key, where those are known. */
  rangeConditions(column: ColumnRef): Array<Expr> {
    if (!this.#isIntegers) return []
    const bound = (name: string, row: number): Expr =>
      call(name, [column, literal(this.#keys.value(row), this.#keys.type)])
    return [bound("ge", 0), bound("le", this.size - 1)]
  }

  /** Drops rows that are sure to have no partner. That is much cheaper than staging them. */
  thin(chunk: RowChunk, position: number): RowChunk {
    if (!this.#isIntegers) return chunk
    this.#test ??= this.#membership()
    const [column, test] = [chunk.columns[position]!, this.#test]
    const kept: Array<number> = []
    for (let row = 0; row < chunk.length; row++) if (test(numberAt(column, row))) kept.push(row)
    return kept.length === chunk.length ? chunk : chunk.take(kept)
  }

  #membership(): (key: number) => boolean {
    const keys = new Float64Array(this.size).map((_, row) => numberAt(this.#keys, row)).sort()
    const [least, greatest] = [keys[0]!, keys.at(-1)!]
    if (greatest - least >= MAX_BITMAP_SPAN) {
      const set = new Set(keys)
      return (key) => set.has(key)
    }
    const bits = new Uint8Array(((greatest - least) >> 3) + 1)
    for (const key of keys) bits[(key - least) >> 3]! |= 1 << ((key - least) & 7)
    return (key) => key >= least && key <= greatest && (bits[(key - least) >> 3]! & (1 << ((key - least) & 7))) !== 0
  }
}
