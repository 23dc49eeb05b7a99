import sortedBtree from "sorted-btree"
import type { Key, Span } from "./key.js"

// The package is CommonJS with a default export. Node hands over the whole module, and vitest the class itself.
const BTree = sortedBtree.default ?? sortedBtree

export type SortedMap<V> = InstanceType<typeof sortedBtree.default<Key, V>>

export const makeSortedMap = <V>(): SortedMap<V> =>
  new BTree<Key, V>(undefined, (a, b) => (a < b ? -1 : a === b ? 0 : 1), 64)

/** Gives the next entry on each call, then undefined. The map must not change while it is in use. */
export type Cursor<V> = () => readonly [Key, V] | undefined

export function cursorOver<V>(map: SortedMap<V>, { start, end }: Span, descending = false): Cursor<V> {
  if (descending) {
    const entries = end === "" ? map.entriesReversed() : map.entriesReversed(end, undefined, true)
    return () => {
      const entry: [Key, V] | undefined = entries.next().value
      return entry !== undefined && entry[0] >= start ? entry : undefined
    }
  }
  const entries = map.entries(start)
  return () => {
    const entry: [Key, V] | undefined = entries.next().value
    return entry !== undefined && (end === "" || entry[0] < end) ? entry : undefined
  }
}

export function entriesIn<V>(map: SortedMap<V>, span: Span): Array<readonly [Key, V]> {
  const next = cursorOver(map, span)
  const entries: Array<readonly [Key, V]> = []
  for (let entry = next(); entry !== undefined; entry = next()) entries.push(entry)
  return entries
}
