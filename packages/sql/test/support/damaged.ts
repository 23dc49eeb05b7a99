import { Stream } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { makeType } from "#core/types/types"
import { Decimal } from "#core/values/decimal"
import { noRows } from "#sql/session/result"

/** A result whose damage shows only when its one cell is read: a decimal with more digits than a cell holds. */
export function damagedResult() {
  const columns = [{ name: "price", type: makeType("decimal", { scale: 2 }) }]
  const chunk = RowChunk.fromRows(columns, [[Decimal.of(1234n, 2)]])
  chunk.columns[0].view.setUint8(0, 200)
  return { ...noRows, columns, chunks: Stream.make(chunk) }
}
