import { storeConverter } from "#core/convert/store"
import { InvalidValue } from "#core/errors"
import { condition } from "#core/expr/call"
import { compile } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import { columnsOf } from "#core/expr/tree"
import { type ColumnInfo, isVirtual, storedIndexes, type TableInfo } from "#core/model/table"
import { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import { partitionLocator } from "../../read/partition/locator.js"
import { partitionScheme } from "../../read/partition/scheme.js"
import { refusal } from "../attempt-rows.js"
import { type SessionVariable, variablesOf } from "../session-keys.js"
import { type RowBatch, toStored } from "./batch.js"
import { columnsIn, parseDefinition } from "./definitions.js"
import { inexactPart } from "./inexact.js"
import { ArrayElements, arrayColumns } from "./multi-valued.js"

const CANNOT_BE_NULL = 1048
const CHECK_VIOLATED = 3819

/** The columns that decide a row's partition. */
export const partitionColumns = (table: TableInfo): ReadonlyArray<ColumnInfo> =>
  partitionScheme(table, { timeZone: TimeZone.UTC })?.columns.map(({ id }) => table.columns[id]!) ?? []

/** A stored row may be one that a strict write would refuse, such as one with a zero date. */
type RowAge = "new" | "stored"

interface Generated {
  readonly column: ColumnInfo
  readonly expr: Expr
}

const placeOf = (column: ColumnInfo): string => (column.hidden ? "an expression index" : `the column ${column.name}`)

function requireExact({ column, expr }: Generated): void {
  const part = inexactPart(expr, column.type)
  if (part === undefined) return
  throw refusal(`${part} in ${placeOf(column)}, which is a key that TiDB may compute with other digits`)
}

/** What a table's definition derives from a row, and demands of it. Making one refuses what cannot be evaluated. */
export class TableRules {
  readonly arrays: ReadonlyArray<ArrayElements>
  /** The variables of a session on which a row's index entries or partition depend. */
  readonly keyVariables: ReadonlyArray<SessionVariable>
  /** Whether a row's partition or any of its generated columns depends on the session's zone. */
  readonly usesTimeZone: boolean
  /** In the order of their offsets, since each may only use those before it. */
  private readonly generated: ReadonlyArray<Generated>
  private readonly indexedVirtual: ReadonlyArray<Generated>
  private readonly checks: ReadonlyArray<{ readonly name: string; readonly expr: Expr }>
  private readonly partitionColumns: ReadonlyArray<ColumnInfo>
  private readonly locate: Readonly<Record<RowAge, (row: ReadonlyArray<Value>) => number>>
  private readonly environment: Environment

  constructor(
    private readonly table: TableInfo,
    session: Environment,
  ) {
    const environment = { ...session, inDefinition: true }
    this.environment = environment
    const parse = (text: string, place: string): Expr => parseDefinition(text, table.columns, environment, place)
    const arrays = arrayColumns(table)
    this.arrays = arrays.map((column) => new ArrayElements(table, column, environment))
    const columnar = table.indexes.filter(({ kind }) => kind !== "btree").flatMap((index) => index.columns)
    this.generated = table.columns
      .filter((column) => column.generated !== undefined && !arrays.includes(column))
      .filter((column) => !(column.hidden && columnar.some((part) => part.column === column)))
      .map((column) => ({
        column,
        expr: parse(column.generated!.expression, placeOf(column)),
      }))
    this.partitionColumns = partitionColumns(table)
    this.indexedVirtual = this.virtualColumnsBehind([
      ...storedIndexes(table).flatMap((index) => index.columns.map(({ column }) => column.offset)),
      ...columnsOf(...this.arrays.map(({ document }) => document)).map(({ id }) => id),
    ])
    const placing = this.virtualColumnsBehind(this.partitionColumns.map(({ offset }) => offset))
    const keys = [...this.indexedVirtual, ...placing]
    keys.forEach(requireExact)
    this.keyVariables = this.variablesBehind(keys)
    this.usesTimeZone = this.variablesBehind(this.generated).includes("time_zone")
    this.checks = table.checks
      .filter(({ enforced }) => enforced)
      .map(({ name, expression }) => ({ name, expr: condition(parse(expression, `the check ${name}`)) }))
    // UNIX_TIMESTAMP of a wall time can be ambiguous, so it gets UTC. TiDB hashes the wall time for KEY.
    const zoned = this.hashesWallTime ? environment : { ...environment, timeZone: TimeZone.UTC }
    this.locate = {
      new: partitionLocator(table, zoned),
      stored: partitionLocator(table, { ...zoned, strict: false }),
    }
  }

  private get hashesWallTime(): boolean {
    return this.table.partitioning?.kind === "key"
  }

  /** Those that these columns and the partitioning depend on. */
  private variablesBehind(columns: ReadonlyArray<Generated>): Array<SessionVariable> {
    const variables = new Set(columns.flatMap(({ column, expr }) => variablesOf(expr, column.type)))
    if (this.hashesWallTime && this.partitionColumns.some(({ type }) => type.name === "timestamp"))
      variables.add("time_zone")
    return [...variables]
  }

  /** The virtual columns among these, and those that they are computed from. */
  private virtualColumnsBehind(offsets: ReadonlyArray<number>): ReadonlyArray<Generated> {
    const needed = new Set(offsets)
    return this.generated
      .toReversed()
      .filter(({ column, expr }) => {
        if (!isVirtual(column) || !needed.has(column.offset)) return false
        for (const { id } of columnsOf(expr)) needed.add(id)
        return true
      })
      .reverse()
  }

  private compute(batch: RowBatch, columns: ReadonlyArray<Generated>, environment: Environment): void {
    for (const { column, expr } of columns) {
      const evaluate = compile(expr, environment, columnsIn(batch, environment.timeZone))
      const convert = storeConverter(expr.type, column.type, environment)
      const store = toStored(column.type, environment.timeZone)
      batch.fill(column, (row) => store(convert(evaluate(row))))
    }
  }

  generate(batch: RowBatch): void {
    this.compute(batch, this.generated, this.environment)
  }

  /** Gives stored rows the virtual columns that their index entries were made from. */
  regenerate(stored: RowBatch): void {
    this.compute(stored, this.indexedVirtual, { ...this.environment, strict: false })
  }

  /** NOT NULL and CHECK. */
  check(batch: RowBatch): void {
    for (const { name, offset, type } of this.table.columns) {
      const row = type.nullable || !batch.has(offset) ? -1 : batch.firstNull(offset)
      if (row >= 0) throw batch.invalid(row, name, "the column cannot be NULL", CANNOT_BE_NULL)
    }
    for (const { name, expr } of this.checks) {
      const holds = compile(expr, this.environment, columnsIn(batch, this.environment.timeZone))
      batch.forEach(undefined, (row) => {
        if (holds(row) === 0n) throw new InvalidValue({ reason: `the check ${name} is violated`, code: CHECK_VIOLATED })
      })
    }
  }

  /** For each row, the id of its table or partition. */
  physicalIds(batch: RowBatch, age: RowAge): ReadonlyArray<number> {
    const ids = new Array<number>(batch.length).fill(this.table.id)
    if (this.table.partitioning === undefined) return ids
    const read = columnsIn(batch, this.hashesWallTime ? this.environment.timeZone : TimeZone.UTC)
    const readers = this.partitionColumns.map(({ offset, name, type }) =>
      read({ _tag: "Column", id: offset, name, type }),
    )
    const values = new Array<Value>(this.table.columns.length).fill(null)
    batch.forEach(undefined, (row) => {
      for (let i = 0; i < readers.length; i++) values[this.partitionColumns[i]!.offset] = readers[i]!(row)
      ids[row] = this.locate[age](values)
    })
    return ids
  }
}
