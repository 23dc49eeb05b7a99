// Runs `kernels/records.ts`. Made one by one in JavaScript, a row's entry takes several times as long.
import type { PackedCells } from "#core/codec/packed-cells"
import type { PackedColumn } from "#core/codec/packed-row"
import { MOST_SMALL_ID, ROW_HEADER_SIZE } from "#core/codec/row-layout"
import { kernelStarter, whereAvailable } from "#core/kernels"
import { KERNELS_BASE64 } from "../../generated/records-kernels.js"
import type { EntryKind } from "../entry.js"
import type { EntryOrigin, PackedEntries } from "../entry-sink.js"
import { Block } from "../sort/block.js"
import { HEADER } from "../sort/entry-layout.js"
import * as layout from "./record-layout.js"

type WriteRecords = (rows: number, columns: number, kind: number, table: number, firstSequence: number) => number

const startKernel = kernelStarter<{ readonly writeRecords: WriteRecords }>(KERNELS_BASE64)

/** A cell's id and where it ends. */
const CELL_OVERHEAD = 3
/** Of a column's offsets, to a whole word. */
const MOST_PADDING = 3

function fits(keys: PackedCells, columns: ReadonlyArray<PackedColumn>): boolean {
  const rows = keys.offsets.length - 1
  let input = 0
  let output = rows * (HEADER + ROW_HEADER_SIZE + CELL_OVERHEAD * columns.length)
  for (const { bytes, offsets, nulls } of [keys, ...columns.map(({ cells }) => cells)]) {
    input += MOST_PADDING + offsets.byteLength + bytes.length + (nulls?.length ?? 0)
    output += bytes.length
  }
  return Math.max(input, output) <= layout.MOST_BYTES && columns.every(({ id }) => id <= MOST_SMALL_ID)
}

class RecordPacker {
  private readonly kernel = startKernel(layout.MEMORY_BYTES)
  private readonly words = new Int32Array(this.kernel.memory.buffer)

  /** Copies the cells to `start`, and describes them. Gives where the next may start. */
  private load({ offsets, bytes, nulls }: PackedCells, description: number, start: number): number {
    const { words } = this
    const { memory } = this.kernel
    const cellsAt = start + offsets.byteLength
    const nullsAt = cellsAt + bytes.length
    words.set(offsets, start / 4)
    memory.set(bytes, cellsAt)
    if (nulls !== undefined) memory.set(nulls, nullsAt)
    words[description + layout.OFFSETS] = start
    words[description + layout.CELLS] = cellsAt
    words[description + layout.NULLS] = nulls === undefined ? 0 : nullsAt
    return (nullsAt + (nulls?.length ?? 0) + MOST_PADDING) & ~MOST_PADDING
  }

  pack(
    keys: PackedCells,
    columns: ReadonlyArray<PackedColumn>,
    kind: EntryKind,
    { table, firstSequence }: EntryOrigin,
  ): PackedEntries | undefined {
    const { words } = this
    const { exports, memory } = this.kernel
    let free = this.load(keys, layout.KEYS / 4, layout.INPUT)
    for (const [position, { id, cells, storesNull }] of columns.entries()) {
      const description = layout.COLUMNS / 4 + layout.COLUMN_WORDS * position
      free = this.load(cells, description, free)
      words[description + layout.ID] = id
      words[description + layout.STORES_NULL] = Number(storesNull)
    }
    const count = keys.offsets.length - 1
    const size = exports.writeRecords(count, columns.length, kind, table, firstSequence)
    if (size === layout.DECLINED) return undefined
    const block = new Block(memory.subarray(layout.OUTPUT, layout.OUTPUT + size), words[layout.LAST_START / 4])
    return { block, count, keysAscend: words[layout.KEYS_ASCEND / 4] === 1 }
  }
}

const sharedPacker = whereAvailable(() => new RecordPacker())

/**
 * The entries of one row or more, which are valid until the next call. Undefined for large rows, and where WebAssembly
 * cannot start. The columns must come in the order of their ids.
 */
export const packRecords = (
  keys: PackedCells,
  columns: ReadonlyArray<PackedColumn>,
  kind: EntryKind,
  origin: EntryOrigin,
): PackedEntries | undefined => (fits(keys, columns) ? sharedPacker()?.pack(keys, columns, kind, origin) : undefined)
