import type { ByteWriter } from "#core/codec/byte-writer"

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
