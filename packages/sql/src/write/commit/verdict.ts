import { equalBytes } from "#core/codec/bytes"
import type { Mutation } from "#tikv/txn/mutation"
import { EntryKind } from "../entry.js"
import { Entry } from "../sort/block.js"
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

  /** The first entry of the key. */
  readonly entry: Entry = new Entry()

  constructor(private readonly writes: ReadonlyArray<TableWrite>) {}

  /** Starts again, from where `entry` now is. */
  begin(): void {
    this.removed = this.written = this.firstWritten = this.needed = this.held = undefined
    this.repeats = 0
    this.take(this.entry)
  }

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
  private readonly verdict: Verdict
  /** Whether the merge had to wait while a key was being read. */
  private isMidKey = false

  constructor(
    private readonly merge: Merge,
    writes: ReadonlyArray<TableWrite>,
  ) {
    this.verdict = new Verdict(writes)
  }

  /** Undefined if the merge is done or waiting. The next call overwrites the verdict, and moves its entries. */
  next(): Verdict | undefined {
    const { merge, verdict } = this
    if (!this.isMidKey) {
      if (merge.next(verdict.entry) === undefined) return undefined
      verdict.begin()
    }
    while (merge.continues(verdict.entry)) verdict.take(merge.next()!)
    this.isMidKey = merge.isWaiting
    return this.isMidKey ? undefined : verdict
  }
}
