import { ByteWriter, compareWords } from "#core/codec/byte-writer"
import { EntryKind } from "./entry.js"

/** Watches one table's entries as they are made. Input often comes in key order, which proves that it has no duplicate. */
export class KeyOrder {
  /** Whether every entry so far writes a key, and no two write the same. False also if that is not known. */
  areAllDistinct = true
  private readonly last = new ByteWriter()

  add(kind: EntryKind, key: ByteWriter): void {
    // A plain key has the row's handle in it, so it repeats only if the row's own key does.
    if (!this.areAllDistinct || kind === EntryKind.plain) return
    const { last } = this
    const writes = kind === EntryKind.unique || kind === EntryKind.fresh
    this.areAllDistinct = writes && compareWords(last.data, 0, last.length, key.data, 0, key.length) < 0
    last.reset()
    last.copy(key.data, 0, key.length)
  }
}
