import { Effect, Random } from "effect"
import type { InvalidValue } from "#core/errors"
import { type CounterKind, counterKey } from "#core/model/meta-keys"
import { type ColumnInfo, handleColumns, type TableInfo } from "#core/model/table"
import { integerRange } from "#core/types/types"
import type { Value } from "#core/values/value"
import type { StoreError } from "../errors.js"
import type { RowBatch } from "../rows/batch.js"
import type { WriteTarget } from "../target.js"
import type { Counters } from "./counters.js"
import { EVERY_ID, IdRange, type IdSpacing } from "./id-range.js"

const IDS_EXHAUSTED = 1467

/** The column with AUTO_INCREMENT or AUTO_RANDOM. */
export const automaticColumn = (table: TableInfo): ColumnInfo | undefined =>
  table.autoId.randomBits > 0 ? handleColumns(table)[0] : table.columns.find(({ autoIncrement }) => autoIncrement)

/** An id is a random shard number above a count. */
interface IdLayout {
  readonly range: IdRange
  readonly spacing: IdSpacing
  readonly shardBits: number
  readonly countBits: bigint
  /** The greatest count. */
  readonly limit: bigint
}

const ones = (bits: number): bigint => (1n << BigInt(bits)) - 1n

/** FLOAT and DOUBLE can be AUTO_INCREMENT too, as far as they count exactly. */
const greatestId = ({ type }: ColumnInfo): bigint =>
  type.name === "float" ? ones(24) : type.name === "double" ? ones(53) : integerRange(type)[1]

const asId = (value: Value): bigint =>
  typeof value === "number" ? BigInt(Math.round(value)) : ((value as bigint | null) ?? 0n)

/** Hands out a table's AUTO_INCREMENT, AUTO_RANDOM and hidden row ids, from the counters that TiDB's servers share. */
export class AutoIds {
  /** The first id that was made for the automatic column. */
  first: bigint | undefined
  private readonly column: ColumnInfo | undefined
  private readonly columnIds: IdLayout
  private readonly rowIdLayout: IdLayout

  constructor({ table, idSpacing }: WriteTarget, counters: Counters) {
    const { autoId, id } = table.info
    // After a move between databases, TiDB's servers may disagree on where the counter is. So both are kept.
    const databaseIds = [...new Set([table.database.id, autoId.databaseId ?? table.database.id])]
    const rangeOf = (kind: CounterKind, start: bigint): IdRange =>
      new IdRange(
        counters,
        databaseIds.map((databaseId) => counterKey(databaseId, id, kind)),
        start === 0n ? 0n : BigInt.asUintN(64, start - 1n),
      )
    const shared = rangeOf("TID", autoId.separateAutoIncrement ? 0n : autoId.start)
    this.rowIdLayout = {
      range: shared,
      spacing: EVERY_ID,
      shardBits: autoId.shardRowIdBits,
      countBits: BigInt(63 - autoId.shardRowIdBits),
      limit: ones(63 - Math.max(autoId.shardRowIdBits, autoId.maxShardRowIdBits)),
    }
    this.column = automaticColumn(table.info)
    if (autoId.randomBits > 0) {
      const countBits = autoId.randomRangeBits - autoId.randomBits - (this.column?.type.unsigned ? 0 : 1)
      const range = rangeOf("TARID", autoId.randomStart)
      this.columnIds = {
        range,
        spacing: idSpacing,
        shardBits: autoId.randomBits,
        countBits: BigInt(countBits),
        limit: ones(countBits),
      }
    } else {
      const range = autoId.separateAutoIncrement ? rangeOf("IID", autoId.start) : shared
      this.columnIds = {
        range,
        // As in MySQL. TiDB does not have this rule for AUTO_RANDOM.
        spacing: idSpacing.offset > idSpacing.increment ? { ...idSpacing, offset: 1n } : idSpacing,
        shardBits: 0,
        countBits: 64n,
        limit: this.column === undefined ? 0n : greatestId(this.column),
      }
    }
  }

  /** Replaces each 0 in `ids` by a new id, in order, so that it is greater than those given before it. */
  private fill(
    ids: Array<bigint>,
    layout: IdLayout,
    batch: RowBatch,
    name: string,
  ): Effect.Effect<void, StoreError | InvalidValue> {
    const { range, spacing, countBits, shardBits, limit } = layout
    return Effect.gen(function* () {
      const shard = shardBits === 0 ? 0n : BigInt(yield* Random.nextIntBetween(0, 2 ** shardBits)) << countBits
      const countMask = ones(Number(countBits))
      let missing = ids.reduce((count, id) => count + Number(id === 0n), 0)
      for (let row = 0; row < ids.length; row++) {
        if (ids[row] !== 0n) {
          if (ids[row]! > 0n) range.observe(ids[row]! & countMask)
          continue
        }
        const count =
          range.take(spacing) ?? (yield* Effect.map(range.reserve(missing, limit, spacing), () => range.take(spacing)))
        if (count === undefined || count > limit)
          return yield* batch.invalid(row, name, "no ids are left", IDS_EXHAUSTED)
        ids[row] = shard | count
        missing--
      }
    })
  }

  /** Gives an id to each row that has NULL or 0 in the automatic column. */
  assign(batch: RowBatch): Effect.Effect<void, StoreError | InvalidValue> {
    const { column } = this
    if (column === undefined) return Effect.void
    const given = batch.values(column.offset)
    const ids = given.map(asId)
    const isMissing = ids.map((id) => id === 0n)
    return Effect.map(this.fill(ids, this.columnIds, batch, column.name), () => {
      this.first ??= ids[isMissing.indexOf(true)]
      const isReal = column.type.name === "float" || column.type.name === "double"
      batch.set(
        column.offset,
        ids.map((id, row) => (!isMissing[row] ? given[row]! : isReal ? Number(id) : id)),
      )
    })
  }

  /** Takes note of the ids that an UPDATE set. */
  observe(batch: RowBatch): void {
    const { range, countBits } = this.columnIds
    const ids =
      this.column !== undefined && batch.has(this.column.offset) ? batch.values(this.column.offset).map(asId) : []
    for (const id of ids) if (id > 0n) range.observe(id & ones(Number(countBits)))
  }

  rowIds(batch: RowBatch): Effect.Effect<Array<bigint>, StoreError | InvalidValue> {
    const ids = new Array<bigint>(batch.length).fill(0n)
    return Effect.as(this.fill(ids, this.rowIdLayout, batch, "_tidb_rowid"), ids)
  }

  /** Raises the counter past the ids that rows brought along. It must run before the commit. */
  readonly settle: Effect.Effect<void, StoreError> = Effect.suspend(() => this.columnIds.range.settle)
}
