import { recordPrefix } from "#core/codec/table-key"
import { databasesRange, tablesRange } from "#core/model/meta-keys"
import { asBuffer, type Key, prefixSpan, type Span, toKey } from "../storage/key.js"
import type { Mvcc } from "../storage/mvcc.js"
import { latest, physicalMillis } from "../storage/timestamp.js"
import { committedPairs } from "../storage/truth.js"

const spanOf = (range: { start: Uint8Array; end: Uint8Array }): Span => ({
  start: toKey(range.start),
  end: toKey(range.end),
})

/** The id in the first definition within the span that has this name. Both lead its JSON, so none is parsed. */
function idNamed(mvcc: Mvcc, span: Span, name: string): number | undefined {
  for (const [, json] of committedPairs(mvcc, span, latest)) {
    const match = /^\{"id":(\d+),"(?:db_)?name":\{"O":"(\w+)"/.exec(asBuffer(json).toString("latin1", 0, 100))
    if (match?.[2] === name) return Number(match[1])
  }
  return undefined
}

const goTime = /\d{8}-\d\d:\d\d:\d\d(\.\d{3})? [+-]\d{4}/

/**
 * The row of `mysql.tidb` that tells the GC safe point, changed to tell this one. The time has a fixed width, so it is
 * replaced in place, whatever the row's format.
 */
export function safePointRow(mvcc: Mvcc, safePoint: bigint): readonly [Key, Uint8Array] | undefined {
  const database = idNamed(mvcc, spanOf(databasesRange()), "mysql")
  const table = database === undefined ? undefined : idNamed(mvcc, spanOf(tablesRange(database)), "tidb")
  if (table === undefined) return undefined
  const rows = committedPairs(mvcc, prefixSpan(toKey(recordPrefix(table))), latest)
  const found = rows.find(([, row]) => asBuffer(row).includes("tikv_gc_safe_point"))
  if (found === undefined) return undefined
  const time = new Date(physicalMillis(safePoint)).toISOString().replaceAll("-", "").replace("T", "-")
  const row = toKey(found[1]).replace(goTime, (_, millis) => `${time.slice(0, millis ? 21 : 17)} +0000`)
  return [found[0], Buffer.from(row, "latin1")]
}
