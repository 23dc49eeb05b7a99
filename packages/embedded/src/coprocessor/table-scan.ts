import { ByteReader } from "#core/codec/byte-reader"
import { readDatum, skipDatum } from "#core/codec/datum"
import { needsRestoredData } from "#core/codec/handle"
import { makeRowDecoder } from "#core/codec/row"
import { CorruptData } from "#core/errors"
import type { Value } from "#core/values/value"
import type * as tipb from "#tikv/generated/tipb"
import { keyBytes, showKey } from "../storage/key.js"
import type { Executor, PlanContext } from "./executor.js"
import type { Pair, RangeScanner } from "./range-scanner.js"
import {
  handleValue,
  physicalTableIdColumn,
  type ScanColumn,
  scanColumn,
  scanExecutor,
  tableIdIn,
} from "./scan-columns.js"

const recordPrefixLength = 11

function intHandleIn(key: Buffer): bigint {
  if (key.length !== recordPrefixLength + 8) throw new CorruptData({ message: "the row's handle is not an integer" })
  return BigInt.asIntN(64, key.readBigUInt64BE(recordPrefixLength) ^ (1n << 63n))
}

/** How a column gets its value from the row's key, if it can. */
function keyReader(column: ScanColumn, primaryIds: ReadonlyArray<number>): ((key: Buffer) => Value) | undefined {
  if (column.isHandle) return (key) => handleValue(column, intHandleIn(key))
  if (column.id === physicalTableIdColumn) return tableIdIn
  const position = primaryIds.indexOf(column.id)
  if (position < 0) return undefined
  return (key) => {
    const reader = new ByteReader(key, recordPrefixLength)
    for (let skipped = 0; skipped < position; skipped++) skipDatum(reader)
    return readDatum(reader, column.type)
  }
}

function rowDecoder(plan: tipb.TableScan, columns: ReadonlyArray<ScanColumn>): (pair: Pair) => Array<Value> {
  const primaryIds = plan.primaryColumnIds.map(Number)
  const prefixIds = plan.primaryPrefixColumnIds.map(Number)
  // Of a column that is listed twice, only the last copy is filled.
  const lastOffsets = new Map(columns.map(({ id }, offset) => [id, offset]))
  const isFilled = (column: ScanColumn, offset: number): boolean =>
    column.isHandle || lastOffsets.get(column.id) === offset
  const fromKey = columns.map((column, offset) =>
    isFilled(column, offset) ? keyReader(column, primaryIds) : undefined,
  )
  // If the key seems to hold all that is asked for, TiKV does not look at the value.
  const keyOnly = columns.every(
    ({ id, type, isHandle }) =>
      isHandle || (primaryIds.includes(id) && !prefixIds.includes(id) && !needsRestoredData(type)),
  )

  let key: Buffer
  const fallbacks = columns.map((column, offset) => () => (fromKey[offset] ?? column.missing)(key))
  const inValue = columns.flatMap((column, offset) =>
    !keyOnly && !column.isHandle && isFilled(column, offset)
      ? [{ ...column, offset, missing: fallbacks[offset]! }]
      : [],
  )
  const positions = columns.map((_, offset) => inValue.findIndex((column) => column.offset === offset))
  const decodeValue = inValue.length === 0 ? () => [] : makeRowDecoder(inValue)
  return (pair) => {
    if (!pair.key.startsWith("_r", 9)) throw new CorruptData({ message: `${showKey(pair.key)} is not a record key` })
    key = keyBytes(pair.key)
    const values = decodeValue(pair.value)
    return positions.map((position, offset) => (position < 0 ? fallbacks[offset]!() : (values[position] ?? null)))
  }
}

export function tableScan(plan: tipb.TableScan, scanner: RangeScanner, { env }: PlanContext): Executor {
  const columns = plan.columns.map(scanColumn)
  return scanExecutor(scanner, columns, env.timeZone, rowDecoder(plan, columns))
}
