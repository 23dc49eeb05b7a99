/**
 * REPLACE over many tasks. A row stays unless a later one shares a unique key with it, whether or not that one stays.
 * So whole rows are shuffled once for each unique key of the table, and each round marks those that lose on its key.
 */
import { decodeTableKey } from "#core/codec/table-key"
import { storedIndexes, type TableInfo } from "#core/model/table"
import { type Emit, EntryKind } from "#sql/write/entry"
import { BlockWriter, type Entry, entriesOf, kindOfEntry } from "./entries.js"

/** An index's id, or the primary key that is the handle. */
export type UniqueKey = number | "handle"

export const uniqueKeysOf = (table: TableInfo): Array<UniqueKey> => [
  ...(table.handle._tag === "RowId" ? [] : ["handle" as const]),
  ...storedIndexes(table).flatMap(({ unique, id }) => (unique ? [id] : [])),
]

/** A row's place in the input: the number of its partition, and then its number in that. */
const PLACE_BYTES = 10

export interface Row {
  readonly place: Buffer
  readonly entries: ReadonlyArray<Entry>
}

function isKeyOf(unique: UniqueKey, entry: Entry): boolean {
  if (kindOfEntry(entry) !== EntryKind.unique && kindOfEntry(entry) !== LOST) return false
  const decoded = decodeTableKey(entry.key)
  return decoded?._tag === "Index" ? decoded.indexId === unique : unique === "handle"
}

/** The kind of a unique key whose row has lost. It still displaces others, but is not written. */
const LOST = 255 as EntryKind
const LOST_PAYLOAD = Buffer.of(LOST)

/** What is left of a row that a later one replaces. TiDB would still have checked its foreign keys. */
const lost = ({ place, entries }: Row): Row => ({
  place,
  entries: entries.flatMap((entry) => {
    const kind = kindOfEntry(entry)
    if (kind === EntryKind.unique) return [{ key: entry.key, payload: LOST_PAYLOAD }]
    return kind === LOST || kind === EntryKind.parent ? [entry] : []
  }),
})

/** Adds rows to `out` under their values of a unique key. A row with a NULL in it gets a key that no other has. */
export function addRows(rows: ReadonlyArray<Row>, unique: UniqueKey, out: BlockWriter): void {
  const inner = new BlockWriter()
  for (const { place, entries } of rows) {
    for (const { key, payload } of entries) inner.add(key, payload)
    out.add(entries.find((entry) => isKeyOf(unique, entry))?.key ?? place, place, inner.take())
  }
}

/** Gathers the entries of one batch by row. */
export function rowGatherer(partition: number, firstRow: number, count: number): { emit: Emit; rows: Array<Row> } {
  const rows = Array.from({ length: count }, (_, row) => {
    const place = Buffer.allocUnsafe(PLACE_BYTES)
    place.writeUInt32BE(partition)
    place.writeUIntBE(firstRow + row, 4, PLACE_BYTES - 4)
    return { place, entries: [] as Entry[] }
  })
  const emit: Emit = (kind, row, key, value) => {
    rows[row]!.entries.push({ key: key.take(), payload: Buffer.concat([Buffer.of(kind), value.view()]) })
  }
  return { emit, rows }
}

/** Takes the blocks of a round in key order, and gives their rows with all but the last of each key marked. */
export class Contest {
  #leader: { readonly key: Buffer; readonly row: Row } | undefined

  add(block: Buffer): Array<Row> {
    const decided: Array<Row> = []
    for (const { key, payload } of entriesOf(block)) {
      const row = { place: payload.subarray(0, PLACE_BYTES), entries: entriesOf(payload.subarray(PLACE_BYTES)) }
      const leader = this.#leader
      const isRival = leader?.key.equals(key) ?? false
      if (isRival && row.place.compare(leader!.row.place) < 0) {
        decided.push(lost(row))
        continue
      }
      if (leader !== undefined) decided.push(isRival ? lost(leader.row) : leader.row)
      this.#leader = { key, row }
    }
    return decided
  }

  finish(): Array<Row> {
    return this.#leader === undefined ? [] : [this.#leader.row]
  }
}

/** After the last round: adds the rows' mutations to `out`, and gives the keys whose stored rows must go. */
export function addMutations(rows: ReadonlyArray<Row>, out: BlockWriter): Array<Buffer> {
  const claimed: Array<Buffer> = []
  for (const entry of rows.flatMap(({ entries }) => entries)) {
    const kind = kindOfEntry(entry)
    if (kind === EntryKind.unique || kind === LOST) claimed.push(entry.key)
    if (kind !== LOST) out.add(entry.key, entry.payload)
  }
  return claimed
}
