import type { Column } from "#core/chunk/column"
import type { RowChunk } from "#core/chunk/row-chunk"
import { kindOf } from "#core/types/types"
import { scaledDecimals } from "../../arrow/scaled-decimals.js"
import { CarrierOverflow } from "../errors.js"
import type { Carried } from "../sql/carriers.js"
import type { Batch, VectorData } from "./appender.js"

/** Throws `CarrierOverflow` for a decimal that its carrier cannot hold exactly. */
export const toCarriers = (chunk: RowChunk, columns: ReadonlyArray<Carried>): Batch => ({
  length: chunk.length,
  columns: columns.map((carried, at) => toCarrier(chunk.columns[at]!, carried)),
})

function toCarrier(column: Column, { type, carrier }: Carried): VectorData {
  const { validity, length } = column
  const numbers = (cells: ArrayBufferView, width = 8): VectorData => ({ validity, numbers: cells, width })
  if (carrier === "BLOB") return { validity, strings: column }
  switch (kindOf(column.type)) {
    case "decimal": {
      const words = carrier === "HUGEINT" ? 4 : 2
      const cells = scaledDecimals(column, type.scale, words, (value) => {
        const rounded = value.round(type.scale)
        // DuckDB's least HUGEINT is not a number.
        if (rounded.compare(value) === 0 && rounded.abs().coefficient < 1n << BigInt(words * 32 - 1))
          return rounded.coefficient
        throw new CarrierOverflow({ message: `${value} does not fit a scaled integer` })
      })
      return numbers(cells, words * 4)
    }
    case "datetime": {
      const bits = new Int32Array(new Uint8Array(column.data).buffer)
      for (let at = 0; at < bits.length; at += 2) bits[at]! &= ~15
      return numbers(bits)
    }
    case "real":
      return numbers(column.width === 4 ? Float64Array.from(column.float32s()) : column.data)
    default: {
      if (column.width === 8) return numbers(column.data)
      // ENUM, SET, BIT and NULL have cells of varying size.
      const cells = new BigUint64Array(length * 2)
      for (let row = 0; row < length; row++) cells[row] = (column.value(row) as bigint | null) ?? 0n
      return numbers(cells, carrier === "HUGEINT" ? 16 : 8)
    }
  }
}
