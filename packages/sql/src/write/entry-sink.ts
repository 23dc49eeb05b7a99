import { ByteWriter } from "#core/codec/byte-writer"
import type { Emit } from "./entry.js"
import { type Block, Entry } from "./sort/block.js"

/** What the entries of a batch say of where they come from. */
export interface EntryOrigin {
  /** The table's position among those of the transaction. */
  readonly table: number
  /** That of the batch's first row. */
  readonly firstSequence: number
}

/** One entry of the same kind for each row of a batch. They are only lent, and need not be sorted. */
export interface PackedEntries {
  readonly block: Block
  readonly count: number
  /** Whether each key is greater than the one before it. */
  readonly keysAscend: boolean
}

/** Takes the entries of one batch. */
export interface EntrySink extends EntryOrigin {
  readonly add: Emit
  readonly addAll: (entries: PackedEntries) => void
}

/** The sink that hands every entry to `emit`. */
export const oneByOne = (emit: Emit): EntrySink => ({
  table: 0,
  firstSequence: 0,
  add: emit,
  addAll({ block, count }) {
    const [key, value, entry] = [new ByteWriter(), new ByteWriter(), new Entry()]
    for (let row = 0; row < count; row++) {
      entry.moveTo(block, entry.end)
      key.reset()
      key.copy(block.view, entry.keyStart, entry.valueStart)
      value.reset()
      value.copy(block.view, entry.valueStart, entry.end)
      emit(entry.kind, row, key, value)
    }
  },
})
