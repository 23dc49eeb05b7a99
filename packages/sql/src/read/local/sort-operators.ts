import { RowChunk } from "#core/chunk/row-chunk"
import { compile } from "#core/expr/compile"
import type { SortKey } from "#core/expr/expr"
import { comparatorFor } from "#core/values/compare"
import type { Value } from "#core/values/value"
import { type Input, inPieces, type Operator, OUTPUT_CHUNK_ROWS } from "./operator.js"

type SortValues = ReadonlyArray<Value>

function ordering(keys: ReadonlyArray<SortKey>, input: Input) {
  const evaluators = keys.map(({ expr }) => compile(expr, input.environment, input.read))
  const comparators = keys.map(({ expr }) => comparatorFor(expr.type))
  return {
    valuesAt: (row: number): SortValues => evaluators.map((evaluate) => evaluate(row)),
    compare(a: SortValues, b: SortValues): number {
      for (let i = 0; i < keys.length; i++) {
        const order = comparators[i]!(a[i] as Value, b[i] as Value)
        if (order !== 0) return keys[i]!.descending ? -order : order
      }
      return 0
    },
  }
}

export function sortBatchOperator(keys: ReadonlyArray<SortKey>, input: Input): Operator {
  const { valuesAt, compare } = ordering(keys, input)
  return {
    push(chunk) {
      input.use(chunk)
      const values = Array.from({ length: chunk.length }, (_, row) => valuesAt(row))
      const rows = values.map((_, row) => row).sort((a, b) => compare(values[a]!, values[b]!))
      return inPieces(rows).map((piece) => chunk.take(piece))
    },
  }
}

/** Sorts in memory. With a limit it holds at most about twice that many rows. */
export function sortOperator(keys: ReadonlyArray<SortKey>, limit: bigint | undefined, input: Input): Operator {
  const { valuesAt, compare } = ordering(keys, input)
  const wanted = Number(limit ?? Number.POSITIVE_INFINITY)
  let chunks: Array<RowChunk> = []
  /** The sort values of the rows in `chunks`. */
  let values: Array<SortValues> = []
  /** Once `wanted` rows are held, the last of them. */
  let cutOff: SortValues | undefined

  function best(): { readonly all: RowChunk; readonly rows: Array<number> } {
    const rows = values.map((_, row) => row).sort((a, b) => compare(values[a]!, values[b]!))
    return { all: RowChunk.concat(input.columns, chunks), rows: rows.length > wanted ? rows.slice(0, wanted) : rows }
  }

  return {
    push(chunk) {
      input.use(chunk)
      const kept: Array<number> = []
      for (let row = 0; row < chunk.length; row++) {
        const candidate = valuesAt(row)
        if (cutOff !== undefined && compare(candidate, cutOff) >= 0) continue
        kept.push(row)
        values.push(candidate)
      }
      if (kept.length > 0) chunks.push(kept.length === chunk.length ? chunk : chunk.take(kept))
      if (values.length >= 2 * wanted + OUTPUT_CHUNK_ROWS) {
        const { all, rows } = best()
        chunks = [all.take(rows)]
        values = rows.map((row) => values[row]!)
        cutOff = values.at(-1)
      }
      return []
    },
    finish() {
      if (chunks.length === 0) return []
      const { all, rows } = best()
      return inPieces(rows).map((piece) => all.take(piece))
    },
  }
}
