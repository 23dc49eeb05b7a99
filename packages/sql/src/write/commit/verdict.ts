import { equalBytes } from "#core/codec/bytes"
import type { Mutation } from "#tikv/txn/mutation"
import { EntryKind } from "../entry.js"
import type { Entry } from "../sort/block.js"
import type { Merge } from "../sort/merge.js"
import type { TableWrite } from "../table-write.js"

/** What all the entries of one key come to. */
export class Verdict {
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
  /** From the last row that wrote or removed the key, superseded or not. */
  private held: Entry | undefined

  constructor(
    /** Any entry of the key. */
    readonly entry: Entry,
    private readonly writes: ReadonlyArray<TableWrite>,
  ) {}

  take(entry: Entry): void {
    if (entry.kind === EntryKind.parent) {
      this.needed = entry
      return
    }
    if (entry.kind === EntryKind.removed) this.removed = entry
    else this.takeWrite(entry)
    this.held = entry
  }

  private takeWrite(entry: Entry): void {
    const { held } = this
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

/** Reads a merge key by key. */
export class Verdicts {
  /** Of the key that was being read when the merge had to wait. */
  private unfinished: Verdict | undefined

  constructor(
    private readonly merge: Merge,
    private readonly writes: ReadonlyArray<TableWrite>,
  ) {}

  /** Undefined if the merge is done or waiting. A new object for each costs less than filling one that has grown old. */
  next(): Verdict | undefined {
    const { merge } = this
    let verdict = this.unfinished
    this.unfinished = undefined
    while (!merge.isWaiting) {
      if (verdict !== undefined && !merge.continues(verdict.entry)) return verdict
      const entry = merge.next()
      if (entry === undefined) return undefined
      verdict ??= new Verdict(entry, this.writes)
      verdict.take(entry)
    }
    this.unfinished = verdict
    return undefined
  }
}
