import { Data } from "effect"
import { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { TableCodec } from "#core/codec/table-codec"
import { recordKey } from "#core/codec/table-key"
import { InvalidQuery } from "#core/errors"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { columnFor } from "#core/expr/literals"
import { columnsOf, conjuncts, exprKey } from "#core/expr/tree"
import { bytesType } from "#core/expr/typing"
import { handleColumns, ROW_ID_COLUMN } from "#core/model/table"
import type { Value } from "#core/values/value"
import type { Defined } from "#sql/plan/relation"
import { whyAggregateNotPushed } from "#sql/pushdown/aggregates"
import { type PushdownTarget, whyKeyNotPushed, whyNotPushed, whyOrderNotPushed } from "#sql/pushdown/expressions"
import { pushdownTarget } from "#sql/read/plan/assemble"
import { PHYSICAL_ID_COLUMN } from "#sql/read/plan/column-scope"
import type { ReadRequest } from "#sql/read/request"
import { type PlanningSource, qualifiedName, sourceColumns } from "#sql/read/table-source"
import type { SessionClock, SparkAggregation, SparkExpr, SparkField, SparkOrder, SparkScan } from "../requests.js"
import { neutralResults, type Partials, partialsOf, sortKeysOf, withSumsThatFit } from "./aggregates.js"
import { conditionOf } from "./filters.js"
import { type Names, UTC } from "./operands.js"
import { sparkTypeOf } from "./spark-types.js"

/** Spark analyzed a query with columns that the table no longer has. */
export class StaleSchema extends Data.TaggedError("SchemaChanged")<{ readonly table: string }> {
  override get message(): string {
    return `The columns of ${this.table} have changed since Spark loaded it. Load the table again`
  }
}

/** The hidden column by which a DELETE names its rows. */
const KEY_COLUMN = "_tidb_key"

/** A read for a scan, and how its rows become those that Spark expects. */
export interface Translation {
  readonly request: ReadRequest
  /** The table's columns that the query uses. */
  readonly usedColumns: ReadonlyArray<string>
  readonly finish: (chunk: RowChunk) => RowChunk
  /** The result of a split without rows, if that is not nothing: Spark would add up no counts to NULL. */
  readonly whenEmpty?: RowChunk | undefined
}

/** Decides what of a Spark query runs in the stores: only what they can run, and with the result Spark would get. */
export class TableScan {
  readonly #source: PlanningSource
  readonly #columns: ReadonlyArray<Defined<number>>
  readonly #names: Names
  readonly #target: PushdownTarget

  constructor(source: PlanningSource, clock: SessionClock) {
    this.#source = source
    this.#columns = [...sourceColumns(source), PHYSICAL_ID_COLUMN].map(({ id, name, type }, position) => ({
      column: { _tag: "Column", id: position, name, type },
      value: id,
    }))
    const byName = new Map(this.#columns.slice(0, -1).map(({ column }) => [column.name, column]))
    this.#names = { column: (name) => byName.get(name), clock }
    this.#target = pushdownTarget(source, UTC, "tikv")
  }

  acceptsFilter(predicate: SparkExpr): boolean {
    if (!this.#source.settings.pushdown) return false
    try {
      const condition = conditionOf(predicate, this.#names)
      return condition !== undefined && whyNotPushed(condition, this.#target) === undefined
    } catch (error) {
      // Such as a string that the column's character set cannot hold.
      if (error instanceof InvalidQuery) return false
      throw error
    }
  }

  /** The Spark types of the partial results, or undefined to refuse. */
  acceptsAggregation(aggregation: SparkAggregation): ReadonlyArray<string> | undefined {
    const { pushdown, aggregatePushdown } = this.#source.settings
    const partials = pushdown && aggregatePushdown ? partialsOf(aggregation, this.#names) : undefined
    const runsInStores =
      partials?.keys.every((key) => whyKeyNotPushed(key, this.#target) === undefined) &&
      partials.aggregates.every((call) => whyAggregateNotPushed(call, this.#target) === undefined)
    return runsInStores ? partials?.sparkTypes : undefined
  }

  acceptsOrder(order: ReadonlyArray<SparkOrder>): boolean {
    const keys = this.#source.settings.pushdown ? sortKeysOf(order, this.#names) : undefined
    return keys?.every(({ expr }) => whyOrderNotPushed(expr, this.#target) === undefined) ?? false
  }

  /** For a scan made of accepted work. Throws `StaleSchema`. */
  translate(scan: SparkScan): Translation {
    const conditions = scan.filters.flatMap((filter) => conjuncts(this.#present(conditionOf(filter, this.#names))))
    const common = {
      columns: this.#columns,
      filters: [...new Map(conditions.map((condition) => [exprKey(condition), condition])).values()],
      environment: UTC,
    }
    const namesIn = (...exprs: ReadonlyArray<Expr>) => columnsOf(...exprs, ...common.filters).map(({ name }) => name)
    if (scan.aggregation !== undefined) {
      const partials = this.#present(partialsOf(scan.aggregation, this.#names))
      const usedColumns = namesIn(...partials.keys, ...partials.aggregates.flatMap(({ args }) => args))
      return { ...this.#aggregated(common, partials), usedColumns }
    }
    const order = scan.order && this.#present(sortKeysOf(scan.order, this.#names))
    const keyAt = scan.columns.findIndex(({ name }) => name === KEY_COLUMN && this.#names.column(name) === undefined)
    const plain = scan.columns.filter((_, position) => position !== keyAt).map((field) => this.#column(field))
    const limit = scan.limit === undefined ? undefined : BigInt(scan.limit)
    return {
      request: { ...common, order, limit, output: keyAt < 0 ? plain : [...plain, ...this.#keyParts()] },
      usedColumns: namesIn(...plain, ...(order ?? []).map(({ expr }) => expr)),
      finish: keyAt < 0 ? (chunk) => chunk : this.#withKeys(plain.length, keyAt),
    }
  }

  #aggregated(request: ReadRequest, partials: Partials): Omit<Translation, "usedColumns"> {
    let id = this.#columns.length
    const keys = partials.keys.map((value) => ({ column: columnFor(id++, "key", value), value }))
    const aggregates = partials.aggregates.map((value) => ({
      column: { _tag: "Column", id: id++, name: value.name, type: value.type } satisfies ColumnRef,
      value,
    }))
    const fields = aggregates.map(({ column }) => column)
    return {
      request: { ...request, aggregate: { keys, aggregates, partial: true } },
      finish: (chunk) => withSumsThatFit(chunk, partials),
      whenEmpty: keys.length === 0 ? RowChunk.fromRows(fields, [neutralResults(partials)]) : undefined,
    }
  }

  #column({ name, type }: SparkField): ColumnRef {
    const column = this.#names.column(name)
    return this.#present(column && sparkTypeOf(column.type, this.#names.clock) === type ? column : undefined)
  }

  /** The id of the row's partition, and then its handle. */
  #keyParts(): Array<ColumnRef> {
    const { info } = this.#source.table
    const parts = [PHYSICAL_ID_COLUMN, ...(info.handle._tag === "RowId" ? [ROW_ID_COLUMN] : handleColumns(info))]
    return parts.map(({ id }) => this.#columns.find(({ value }) => value === id)!.column)
  }

  #withKeys(plainCount: number, keyAt: number): (chunk: RowChunk) => RowChunk {
    const { info } = this.#source.table
    const codec = new TableCodec(info)
    const offsets = info.handle._tag === "RowId" ? [] : handleColumns(info).map(({ offset }) => offset)
    const row = new Array<Value>(info.columns.length).fill(null)
    return (chunk) => {
      const keys = Array.from({ length: chunk.length }, (_, at) => {
        offsets.forEach((offset, part) => {
          row[offset] = chunk.value(at, plainCount + 1 + part)
        })
        const handle = codec.handleOf(row) ?? (chunk.value(at, plainCount + 1) as bigint)
        return recordKey(Number(chunk.value(at, plainCount)), handle)
      })
      const fields = chunk.fields.slice(0, plainCount).toSpliced(keyAt, 0, { name: KEY_COLUMN, type: bytesType })
      const columns = chunk.columns.slice(0, plainCount).toSpliced(keyAt, 0, Column.fromValues(bytesType, keys))
      return new RowChunk(fields, columns, chunk.length)
    }
  }

  #present<A>(value: A | undefined): A {
    if (value === undefined) throw new StaleSchema({ table: qualifiedName(this.#source.table) })
    return value
  }
}
