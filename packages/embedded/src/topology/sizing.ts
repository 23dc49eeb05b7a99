import type { Key } from "../storage/key.js"
import type { Mvcc } from "../storage/mvcc.js"
import { entriesIn } from "../storage/sorted-map.js"
import type { Regions } from "./regions.js"

const tablePrefixLength = 9

/** Where a loaded dump is split: before each table, and wherever a region is full. */
export function initialBoundaries(pairs: ReadonlyArray<readonly [Key, unknown]>, regionKeys: number): Array<Key> {
  const boundaries: Array<Key> = []
  let table: Key | undefined
  let size = 0
  for (const [key] of pairs) {
    if (key.startsWith("t") && key.length >= tablePrefixLength && (table === undefined || !key.startsWith(table))) {
      table = key.slice(0, tablePrefixLength)
      boundaries.push(table)
      size = 0
    } else if (size === regionKeys) {
      boundaries.push(key)
      size = 0
    }
    size++
  }
  return boundaries
}

/** Splits regions that writes have filled. Like TiKV, it measures a region only after it has grown by a good part. */
export class SplitChecker {
  private readonly growth = new Map<number, number>()
  private readonly due = new Set<number>()

  constructor(
    private readonly regions: Regions,
    private readonly regionKeys: number,
  ) {}

  noteNewKey(key: Key): void {
    const { id } = this.regions.holding(key)
    const grown = (this.growth.get(id) ?? 0) + 1
    this.growth.set(id, grown)
    if (grown * 2 >= this.regionKeys) this.due.add(id)
  }

  splitFullRegions(mvcc: Mvcc): void {
    for (const id of this.due) {
      this.growth.delete(id)
      const region = this.regions.withId(id)
      if (region === undefined) continue
      const entries = entriesIn(mvcc.versions, region)
      const keys = entries.flatMap(([key], index) => (index > 0 && index % this.regionKeys === 0 ? [key] : []))
      if (keys.length > 0) this.regions.split(region, keys)
    }
    this.due.clear()
  }
}
