import { decodeIndexEntry, splitIndexValue } from "#core/codec/index-entry"
import { CorruptData } from "#core/errors"
import type { Value } from "#core/values/value"
import type * as tipb from "#tikv/generated/tipb"
import { PlanError } from "../errors.js"
import { keyBytes, showKey } from "../storage/key.js"
import type { Executor, PlanContext } from "./executor.js"
import type { Pair, RangeScanner } from "./range-scanner.js"
import {
  handleValue,
  partitionIdColumn,
  physicalTableIdColumn,
  type ScanColumn,
  scanColumn,
  scanExecutor,
  tableIdIn,
} from "./scan-columns.js"

/** Columns count by position: those of the index, then the handle, then the partition's id. */
function entryDecoder(plan: tipb.IndexScan, columns: ReadonlyArray<ScanColumn>): (pair: Pair) => Array<Value> {
  const stored = [...columns]
  const takeLast = (wanted: (column: ScanColumn) => boolean): ScanColumn | undefined =>
    stored.length > 0 && wanted(stored.at(-1)!) ? stored.pop() : undefined
  const tableIdColumns = [physicalTableIdColumn, partitionIdColumn].flatMap(
    (id) => takeLast((last) => last.id === id) ?? [],
  )
  const intHandle = takeLast(({ isHandle }) => isHandle)
  const commonCount = plan.primaryColumnIds.length
  if (intHandle !== undefined && commonCount > 0) {
    throw new PlanError({ message: "both an integer handle and a common handle are asked for" })
  }
  if (commonCount > stored.length) throw new PlanError({ message: "the common handle has more columns than the scan" })
  const commonHandle = stored.splice(stored.length - commonCount)

  /** With no handle asked for, the one in the key is ignored, but a common handle in the value is an error. */
  const handleOf = (value: Uint8Array): "integer" | ReadonlyArray<ScanColumn> => {
    if (commonCount > 0) return commonHandle
    return intHandle !== undefined || splitIndexValue(value).handle !== undefined ? "integer" : []
  }

  return (pair) => {
    if (!pair.key.startsWith("_i", 9)) throw new CorruptData({ message: `${showKey(pair.key)} is not an index key` })
    const key = keyBytes(pair.key)
    const { values, handle, handleValues, partitionId } = decodeIndexEntry(
      key,
      pair.value,
      stored,
      handleOf(pair.value),
    )
    if (intHandle !== undefined) values.push(handleValue(intHandle, handle as bigint))
    else if (commonCount > 0) values.push(...handleValues)
    for (const _ of tableIdColumns) values.push(partitionId === undefined ? tableIdIn(key) : BigInt(partitionId))
    return values
  }
}

export function indexScan(plan: tipb.IndexScan, scanner: RangeScanner, { env }: PlanContext): Executor {
  const columns = plan.columns.map(scanColumn)
  return scanExecutor(scanner, columns, env.timeZone, entryDecoder(plan, columns))
}
