import { equalBytes } from "#core/codec/bytes"
import type { Mutation } from "#tikv/txn/mutation"
import { EntryKind } from "../entry.js"
import type { Entry } from "../sort/block.js"
import { Merge, type Run } from "../sort/merge.js"
import type { TableWrite } from "../table-write.js"

/** Reads the sorted entries key by key. After `next`, its fields tell what all the entries of that key come to. */
export class Verdicts {
  /** Any entry of the key. */
  entry!: Entry
  /** From the stored row that holds the key and goes. */
  removed: Entry | undefined
  /** From the last row that writes the key and is not superseded. */
  written: Entry | undefined
  /** From the first such row. */
  firstWritten: Entry | undefined
  /** From a row whose foreign key needs the key. */
  needed: Entry | undefined
  /** How many rows of a replace write just what the key held before them. */
  repeats = 0

  private readonly merge: Merge
  private upcoming: Entry | undefined

  constructor(
    runs: ReadonlyArray<Run>,
    private readonly writes: ReadonlyArray<TableWrite>,
  ) {
    this.merge = new Merge(runs)
    this.upcoming = this.merge.next()
  }

  next(): boolean {
    let entry = this.upcoming
    if (entry === undefined) return false
    this.entry = entry
    this.removed = this.written = this.firstWritten = this.needed = undefined
    this.repeats = 0
    let held: Entry | undefined
    do {
      if (entry.kind === EntryKind.parent) {
        this.needed = entry
      } else {
        if (entry.kind === EntryKind.removed) this.removed = entry
        else this.takeWrite(entry, held)
        held = entry
      }
      entry = this.merge.next()
    } while (entry?.sameKey(this.entry))
    this.upcoming = entry
    return true
  }

  private takeWrite(entry: Entry, held: Entry | undefined): void {
    const write = this.writes[entry.table]!
    if (held !== undefined && write.operation === "replace" && entry.isRecord && equalBytes(held.value, entry.value))
      this.repeats++
    if (write.superseded.size > 0 && write.superseded.has(entry.sequence)) return
    this.firstWritten ??= entry
    this.written = entry
  }

  /** From an earlier row than `written`, which makes the key a duplicate. */
  get rival(): Entry | undefined {
    const { firstWritten: first, written } = this
    // Equal plain entries come from rows with the same handle, which their record key will report.
    return first === written || written!.kind === EntryKind.plain ? undefined : first
  }

  /** Undefined if the key is left alone. */
  get op(): Mutation["op"] | undefined {
    const { written, removed } = this
    const untouched = this.needed === undefined ? undefined : "lock"
    if (written === undefined) return removed === undefined ? untouched : "delete"
    // The record key is always written, and that is where a concurrent change of the row conflicts.
    if (removed !== undefined) return !written.isRecord && equalBytes(written.value, removed.value) ? untouched : "put"
    if (written.kind === EntryKind.plain) return "put"
    // A replace has looked for its unique keys, so one that turns up meanwhile is a conflict rather than a duplicate.
    return written.kind === EntryKind.unique && this.writes[written.table]!.operation === "replace" ? "put" : "insert"
  }
}
