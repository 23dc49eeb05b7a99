import { ByteWriter } from "#core/codec/byte-writer"
import { type Block, Entry } from "./sort/block.js"

/** What a row asks of a key. */
export const EntryKind = {
  /** The key belongs to a stored row that goes. */
  removed: 0,
  /** Write a key that no other row may hold: a primary key, or the distinct key of a unique index. */
  unique: 1,
  /** Write the record key of a newly allocated hidden row id. */
  fresh: 2,
  /** Write an index key that has the row's handle in it. */
  plain: 3,
  /** A foreign key needs the key to exist. The value is the constraint's name. */
  parent: 4,
} as const

export type EntryKind = (typeof EntryKind)[keyof typeof EntryKind]

/** Takes one entry of the batch's row `row`. Both writers are reused for the next entry. */
export type Emit = (kind: EntryKind, row: number, key: ByteWriter, value: ByteWriter) => void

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
