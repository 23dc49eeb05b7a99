import { ByteWriter, compareWords } from "#core/codec/byte-writer"
import { EntryKind } from "./entry.js"
import type { PackedEntries } from "./entry-sink.js"
import { Entry } from "./sort/block.js"

/** Watches one table's entries as they are made. Input often comes in key order, which proves that it has no duplicate. */
export class KeyOrder {
  /** Whether every entry so far writes a key, and no two write the same. False also if that is not known. */
  areAllDistinct = true
  private readonly last = new ByteWriter()

  add(kind: EntryKind, key: ByteWriter): void {
    this.follow(kind, key.data, 0, key.length)
  }

  addAll({ block, count, keysAscend }: PackedEntries): void {
    this.areAllDistinct &&= keysAscend
    for (const at of count === 1 ? [0] : [0, block.last]) {
      const { kind, keyStart, valueStart } = new Entry().moveTo(block, at)
      this.follow(kind, block.view, keyStart, valueStart)
    }
  }

  private follow(kind: EntryKind, view: DataView, start: number, end: number): void {
    // A plain key has the row's handle in it, so it repeats only if the row's own key does.
    if (!this.areAllDistinct || kind === EntryKind.plain) return
    const { last } = this
    const writes = kind === EntryKind.unique || kind === EntryKind.fresh
    this.areAllDistinct = writes && compareWords(last.data, 0, last.length, view, start, end) < 0
    last.reset()
    last.copy(view, start, end)
  }
}
