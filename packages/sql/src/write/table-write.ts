import { Effect } from "effect"
import { Unsupported } from "#core/errors"
import type { TimeZone } from "#core/values/time-zone"
import { RowSet } from "./commit/row-set.js"
import { keyNamesRow } from "./duplicate-key.js"
import { EntryKind } from "./entry.js"
import type { EntrySink } from "./entry-sink.js"
import type { AutoIds } from "./ids/auto-ids.js"
import { KeyOrder } from "./key-order.js"
import type { RowChanges } from "./row-count.js"
import type { Sorter } from "./sort/sorter.js"
import type { TableEncoder } from "./table-encoder.js"
import type { WriteTarget } from "./target.js"

export type Operation = "append" | "replace" | "delete" | "update"

/**
 * What may follow what on one table. A transaction does not read its own writes, so it only allows the orders in which
 * that makes no difference.
 */
const MAY_FOLLOW: Readonly<Record<Operation, ReadonlyArray<Operation>>> = {
  delete: ["delete", "append", "replace"],
  update: ["append"],
  append: ["append"],
  replace: ["replace"],
}

/** One table's share of a transaction. */
export class TableWrite {
  /** The rows that were appended or replaced. */
  inserted = 0
  /** The rows of a replace that a later row took the place of. */
  readonly superseded: RowSet = new RowSet()
  /** By physical id; known once the entries are checked. */
  readonly changes: Map<number, RowChanges> = new Map()
  /** The rows of a replace that are the same as the row that they replace. */
  unchanged = 0
  /** The number of the last row that was given entries to write. */
  numbered = 0
  readonly onlyAppends: boolean
  readonly keyNamesRow: boolean
  /** Only where it can spare the survey, which must count the rows of each partition. */
  private readonly order: KeyOrder | undefined

  constructor(
    /** Its position among the transaction's tables. */
    readonly position: number,
    readonly target: WriteTarget,
    public operation: Operation,
    readonly encoder: TableEncoder,
    readonly zone: TimeZone,
    readonly ids: AutoIds,
    readonly holdsLock: boolean,
  ) {
    // Nothing else may follow an append.
    this.onlyAppends = operation === "append"
    this.keyNamesRow = keyNamesRow(target.table.info)
    this.order = this.onlyAppends && target.table.info.partitioning === undefined ? new KeyOrder() : undefined
  }

  /** Whether a survey would find nothing, and count just the rows and entries that were given. */
  get needsNoSurvey(): boolean {
    return this.order?.areAllDistinct ?? false
  }

  continueWith(operation: Operation): Effect.Effect<void, Unsupported> {
    if (!MAY_FOLLOW[this.operation].includes(operation)) {
      const construct = `${operation} after ${this.operation} on ${this.target.name} in one transaction`
      return Effect.fail(new Unsupported({ construct, advice: "Delete first, or use two transactions" }))
    }
    this.operation = operation
    return Effect.void
  }

  /** Sends the entries of the next batch, which has at most `rows` rows, to the sorter. */
  sinkFor(sorter: Sorter, rows: number): EntrySink {
    const { position: table, order } = this
    const firstSequence = this.numbered + 1
    if (this.operation !== "delete") this.numbered += rows
    return {
      table,
      firstSequence,
      add(kind, row, key, value) {
        const writes = kind !== EntryKind.removed && kind !== EntryKind.parent
        order?.add(kind, key)
        sorter.add(kind, table, writes ? firstSequence + row : 0, key, value)
      },
      addAll(entries) {
        order?.addAll(entries)
        sorter.addAll(entries)
      },
    }
  }
}
