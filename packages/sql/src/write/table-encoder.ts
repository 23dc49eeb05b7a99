import { Effect } from "effect"
import type { ByteWriter } from "#core/codec/byte-writer"
import type { Handle } from "#core/codec/table-key"
import type { Environment } from "#core/expr/environment"
import { type ColumnInfo, isVirtual, type TableInfo, visibleColumns } from "#core/model/table"
import type { ReadError } from "#tikv/errors"
import { attemptRows, refusal } from "./attempt-rows.js"
import { type Emit, EntryKind } from "./entry.js"
import type { EntrySink } from "./entry-sink.js"
import type { RowError, StoreError } from "./errors.js"
import { ForeignKeys } from "./foreign-keys.js"
import { type AutoIds, automaticColumn } from "./ids/auto-ids.js"
import { columnNames, type InputBatch, renamed, rowNumbers } from "./input.js"
import { namedRows, type Selected } from "./named-rows.js"
import { RowBatch } from "./rows/batch.js"
import { ColumnConverter, resolveColumns } from "./rows/conversion.js"
import { EntryEncoder, type PlacedRows } from "./rows/entry-encoder.js"
import { RowIdentities } from "./rows/identity.js"
import { TableRules } from "./rows/table-rules.js"
import { type Assignments, applyUpdate } from "./rows/update.js"
import { requireSameSession } from "./session-keys.js"
import type { StoredRows } from "./stored-rows.js"
import { identityColumns, type WriteTarget } from "./target.js"

/** Turns inserts, deletes and updates of one table into entries. */
export class TableEncoder {
  readonly table: TableInfo
  private readonly environment: Environment
  private readonly converters: ReadonlyMap<ColumnInfo, ColumnConverter>
  private readonly rules: TableRules
  private readonly entries: EntryEncoder
  private readonly identities: RowIdentities
  private readonly foreignKeys: ForeignKeys

  private constructor(
    private readonly target: WriteTarget,
    environment: Environment,
    private readonly ids: AutoIds,
  ) {
    this.table = target.table.info
    this.environment = { ...environment, strict: true }
    const automatic = automaticColumn(this.table)
    const converterOf = (column: ColumnInfo): ColumnConverter =>
      new ColumnConverter(column, this.environment, column === automatic || column.generated !== undefined)
    this.converters = new Map(visibleColumns(this.table).map((column) => [column, converterOf(column)]))
    this.rules = new TableRules(this.table, this.environment)
    this.entries = new EntryEncoder(this.table, this.rules.arrays)
    this.identities = new RowIdentities(this.table, this.rules, this.entries, this.environment)
    this.foreignKeys = new ForeignKeys(target)
  }

  /** Fails if the table's rules cannot be evaluated as TiDB does it. */
  static make(
    target: WriteTarget,
    environment: Environment,
    ids: AutoIds,
  ): Effect.Effect<TableEncoder, RowError | ReadError> {
    return Effect.tap(
      attemptRows(() => new TableEncoder(target, environment, ids)),
      ({ rules }) => requireSameSession(target, rules.keyVariables, environment.timeZone),
    )
  }

  /** Emits the entries of new rows. */
  insert(input: InputBatch, sink: EntrySink, firstRowNumber = 1): Effect.Effect<void, RowError | StoreError> {
    return Effect.gen(() => this.inserting(input, sink, firstRowNumber))
  }

  private *inserting(input: InputBatch, sink: EntrySink, firstRowNumber: number) {
    const batch = new RowBatch(input.length, rowNumbers(input, firstRowNumber))
    yield* attemptRows(() => {
      const given = resolveColumns(this.table, columnNames(input))
      for (const [column, converter] of this.converters) {
        if (given.includes(column)) converter.fill(batch, input, given.indexOf(column))
        else converter.fillDefaults(batch)
      }
    })
    yield* this.ids.assign(batch)
    const physicalIds = yield* attemptRows(() => this.complete(batch))
    const rowIds = this.table.handle._tag === "RowId" ? yield* this.ids.rowIds(batch) : undefined
    yield* attemptRows(() => {
      this.emitRows(
        { batch, physicalIds, handles: rowIds ?? this.entries.handlesOf(batch) },
        rowIds ? EntryKind.fresh : EntryKind.unique,
        sink,
      )
      this.foreignKeys.requireParents(batch, sink.add)
    })
  }

  /** Computes the generated columns, checks the rows, and gives their partitions. */
  private complete(batch: RowBatch): ReadonlyArray<number> {
    this.rules.generate(batch)
    this.rules.check(batch)
    return this.rules.physicalIds(batch, "new")
  }

  private emitRows(rows: PlacedRows, recordKind: EntryKind, sink: EntrySink): void {
    for (const index of this.entries.indexes) this.entries.indexEntries(rows, index, sink.add)
    this.entries.rows(rows, recordKind, sink)
  }

  /** Emits `removed` for every key of these rows. `withValues` puts the stored bytes in the entries of record keys. */
  remove(stored: StoredRows, emit: Emit, withValues = false): Effect.Effect<void, RowError | ReadError> {
    const writeValue = withValues ? (out: ByteWriter, row: number) => out.raw(stored.bytes[row]!) : undefined
    return Effect.zipRight(this.foreignKeys.requireNoChildren(stored.batch), this.emitRemoval(stored, emit, writeValue))
  }

  private emitRemoval(
    stored: PlacedRows,
    emit: Emit,
    writeValue?: (out: ByteWriter, row: number) => void,
  ): Effect.Effect<void, RowError | ReadError> {
    const computedKeys: Array<Uint8Array> = []
    const emitAll = attemptRows(() => {
      this.rules.regenerate(stored.batch)
      for (const index of this.entries.indexes) {
        const isComputed = index.index.columns.some(({ column }) => isVirtual(column))
        this.entries.indexEntries(stored, index, (_, row, key, value) => {
          emit(EntryKind.removed, row, key, value)
          if (isComputed) computedKeys.push(key.take())
        })
      }
      this.entries.removals(stored, emit, writeValue)
    })
    return Effect.zipRight(
      emitAll,
      Effect.suspend(() => this.requireStored(computedKeys)),
    )
  }

  /** An expression can give another value now than when it was indexed, as in another time zone. Its entry would stay. */
  private requireStored(keys: ReadonlyArray<Uint8Array>): Effect.Effect<void, RowError | ReadError> {
    if (keys.length === 0) return Effect.void
    return Effect.flatMap(this.target.schema.snapshot.batchGet(keys), (values) =>
      values.includes(undefined)
        ? refusal(
            `removing a row of ${this.target.name} whose entry in an expression index is not the one computed here`,
          )
        : Effect.void,
    )
  }

  /** Emits the removal of the rows that the input names. */
  delete(
    input: InputBatch,
    emit: Emit,
    firstRowNumber = 1,
    selected?: Selected,
  ): Effect.Effect<void, RowError | ReadError> {
    return attemptRows(() => this.identities.identify(input, rowNumbers(input, firstRowNumber))).pipe(
      Effect.flatMap((identified) => namedRows(this.target, identified, selected)),
      Effect.flatMap((stored) => this.remove(stored, emit)),
    )
  }

  /** Emits the removal of the rows that change, and their new entries. The sink's `row` counts only those rows. */
  update(
    input: InputBatch,
    assignments: Assignments,
    sink: EntrySink,
    firstRowNumber = 1,
    selected?: Selected,
  ): Effect.Effect<void, RowError | StoreError> {
    return Effect.gen(this, function* () {
      const rowNumber = rowNumbers(input, firstRowNumber)
      const { identified, assigned } = yield* attemptRows(() => {
        const identity = identityColumns(this.table).map(({ name }) => name)
        // An assigned column may be part of the identity too; the first of a name is the old value.
        const named = renamed(input, [...identity, ...assignments.columns])
        const values = new RowBatch(input.length, rowNumber)
        const given = resolveColumns(this.table, [...assignments.columns, ...(assignments.defaults ?? [])])
        for (const [i, column] of given.entries()) {
          if (i < assignments.columns.length) this.converters.get(column)!.fill(values, input, identity.length + i)
          else if (column.generated === undefined) this.converters.get(column)!.fillDefaults(values)
        }
        return { identified: this.identities.identify(named, rowNumber), assigned: values }
      })
      const stored = yield* namedRows(this.target, identified, selected)
      const { before, after } = yield* attemptRows(() => applyUpdate(this.table, stored, assigned, this.environment))
      const physicalIds = yield* attemptRows(() => this.complete(after))
      yield* this.foreignKeys.requireNoChildren(before.batch, after)
      yield* this.emitRemoval(before, sink.add)
      const rowIds = this.table.handle._tag === "RowId" ? yield* this.rowIdsAfter(before, physicalIds) : undefined
      yield* attemptRows(() => {
        this.emitRows(
          { batch: after, physicalIds, handles: rowIds ?? this.entries.handlesOf(after) },
          EntryKind.unique,
          sink,
        )
        this.foreignKeys.requireParents(after, sink.add, before.batch)
        this.ids.observe(assigned)
      })
    })
  }

  /** A row that moves to another partition gets a new hidden id: after EXCHANGE PARTITION, its own may be taken there. */
  private rowIdsAfter(
    before: PlacedRows,
    physicalIds: ReadonlyArray<number>,
  ): Effect.Effect<ReadonlyArray<Handle>, RowError | StoreError> {
    const moves = physicalIds.map((id, row) => id !== before.physicalIds[row])
    return Effect.map(this.ids.rowIds(new RowBatch(moves.filter(Boolean).length)), (fresh) =>
      moves.map((isMoved, row) => (isMoved ? fresh.shift()! : before.handles[row]!)),
    )
  }
}
