import { decodeTableKey } from "#core/codec/table-key"
import { bytesToText } from "#core/values/text"
import { describeKey, duplicateKeyError } from "#sql/write/duplicate-key"
import { EntryKind } from "#sql/write/entry"
import { ForeignKeyViolation } from "#sql/write/errors"
import type { RowChanges } from "#sql/write/row-count"
import type { WriteTarget } from "#sql/write/target"
import type { Mutation } from "#tikv/txn/mutation"
import { type Entry, entriesOf, kindOfEntry, valueOfEntry } from "./entries.js"

/** In a table's key, the letter after `t`, the id and `_`. */
const isRecordKey = (key: Buffer): boolean => key[10] === "r".charCodeAt(0)

const TABLE_PREFIX_BYTES = 9

export function missingParent(targets: ReadonlyArray<WriteTarget>, needed: Entry): ForeignKeyViolation {
  const constraint = bytesToText(valueOfEntry(needed))
  const parentId = decodeTableKey(needed.key)?.tableId
  const links = targets.flatMap((target) => target.parents.map((link) => ({ ...link, table: target.name })))
  const { table, parent } = links.find(({ key, parent }) => key.name === constraint && parent.info.id === parentId)!
  const reason = `${parent.info.name} has no row with '${describeKey(parent.info, needed.key).value}'`
  return new ForeignKeyViolation({ table, constraint, reason })
}

export interface Decided {
  readonly mutations: Array<Mutation>
  /** The keys that foreign keys need, and that this write does not bring along. */
  readonly mustExist: Array<Entry>
}

/**
 * Makes one mutation of all the entries of a key, from whichever tasks they came. This is where duplicates show, as
 * TiKV would take the second of them for a repeat. Throws `DuplicateKey` and `ForeignKeyViolation`.
 */
export class MutationMerger {
  /** By the id of the table or partition. */
  readonly changes = new Map<number, RowChanges>()
  readonly #targets: ReadonlyArray<WriteTarget>
  #key: Buffer | undefined
  #written: Entry | undefined
  #needed: Entry | undefined
  #isRemoved = false
  #counting: { readonly key: Buffer; readonly changes: RowChanges } | undefined

  constructor(targets: ReadonlyArray<WriteTarget>) {
    this.#targets = targets
  }

  /** Takes the next block in key order. Its last key stays open, as the next block may go on with it. */
  add(block: Buffer): Decided {
    const decided: Decided = { mutations: [], mustExist: [] }
    for (const entry of entriesOf(block)) {
      if (!this.#key?.equals(entry.key)) this.#close(decided)
      this.#key = entry.key
      const kind = kindOfEntry(entry)
      if (kind === EntryKind.removed) this.#isRemoved = true
      else if (kind === EntryKind.parent) this.#needed = entry
      // Equal plain entries come from rows with the same handle, which their record key reports.
      else if (this.#written === undefined || kind === EntryKind.plain) this.#written = entry
      else throw duplicateKeyError(this.#targets, entry.key, valueOfEntry(entry))
    }
    return decided
  }

  finish(): Decided {
    const decided: Decided = { mutations: [], mustExist: [] }
    this.#close(decided)
    return decided
  }

  #close({ mutations, mustExist }: Decided): void {
    const [key, written, needed, isRemoved] = [this.#key, this.#written, this.#needed, this.#isRemoved]
    this.#key = this.#written = this.#needed = undefined
    this.#isRemoved = false
    if (key === undefined) return
    if (written !== undefined) {
      const op = isRemoved || kindOfEntry(written) === EntryKind.plain ? "put" : "insert"
      mutations.push({ op, key, value: valueOfEntry(written) })
    } else if (needed === undefined) {
      mutations.push({ op: "delete", key })
    } else {
      if (isRemoved) throw missingParent(this.#targets, needed)
      mustExist.push(needed)
      mutations.push({ op: "lock", key })
      return
    }
    if (isRecordKey(key)) this.#changesAt(key)[!isRemoved ? "added" : written ? "changed" : "removed"]++
  }

  #changesAt(key: Buffer): RowChanges {
    if (this.#counting?.key.compare(key, 0, TABLE_PREFIX_BYTES, 0, TABLE_PREFIX_BYTES) !== 0) {
      this.#counting = { key, changes: { added: 0, removed: 0, changed: 0 } }
      this.changes.set(decodeTableKey(key)!.tableId, this.#counting.changes)
    }
    return this.#counting.changes
  }
}
