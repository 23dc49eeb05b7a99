import { Effect, Option, Stream } from "effect"
import { ByteWriter } from "#core/codec/byte-writer"
import { equalBytes, latin1Key, prefixNext } from "#core/codec/bytes"
import { encodeKeyDatums } from "#core/codec/datum"
import { padCommonHandle } from "#core/codec/handle"
import { indexPrefix, recordKey, recordPrefix } from "#core/codec/table-key"
import {
  type ColumnInfo,
  type ForeignKey,
  type IndexInfo,
  isVirtual,
  storedIndexes,
  type TableInfo,
} from "#core/model/table"
import { valueToText } from "#core/values/format"
import type { Value } from "#core/values/value"
import type { ReadError } from "#tikv/errors"
import { qualifiedName } from "../read/table-source.js"
import { attemptRows, refusal } from "./attempt-rows.js"
import { type Emit, EntryKind } from "./entry.js"
import { ForeignKeyViolation, type RowError } from "./errors.js"
import type { Referrer } from "./referrers.js"
import type { RowBatch } from "./rows/batch.js"
import { resolveColumns } from "./rows/conversion.js"
import type { WriteTarget } from "./target.js"

/** Finds a table's rows by the values of some columns. */
interface Lookup {
  /** Whether `keyOf` gives a whole key, which at most one row holds, rather than the start of keys. */
  readonly isUnique: boolean
  readonly keyOf: (values: ReadonlyArray<Value>) => Uint8Array
}

function indexLookup(table: TableInfo, index: IndexInfo, columns: ReadonlyArray<ColumnInfo>): Lookup {
  const isClustered = index.primary && table.handle._tag === "Common"
  const isUnique = index.unique && index.columns.length === columns.length
  const prefix = isClustered ? recordPrefix(table.id) : indexPrefix(table.id, index.id)
  const types = columns.map(({ type }) => type)
  const keyOf = (values: ReadonlyArray<Value>): Uint8Array => {
    const out = new ByteWriter()
    out.raw(prefix)
    out.raw(encodeKeyDatums(values, types))
    if (isClustered && isUnique) padCommonHandle(out, prefix.length)
    return out.view()
  }
  return { isUnique, keyOf }
}

function lookupBy(table: TableInfo, columns: ReadonlyArray<ColumnInfo>): Lookup | undefined {
  const { handle } = table
  if (table.partitioning !== undefined) return undefined
  if (handle._tag === "Integer" && columns.length === 1 && columns[0] === handle.column) {
    return { isUnique: true, keyOf: ([value]) => recordKey(table.id, value as bigint) }
  }
  const lookups = [...(handle._tag === "Common" ? [handle.index] : []), ...storedIndexes(table)]
    .filter((index) => !index.multiValued)
    .filter((index) =>
      columns.every((column, i) => index.columns[i]?.column === column && index.columns[i].prefixLength === undefined),
    )
    .map((index) => indexLookup(table, index, columns))
  return lookups.find(({ isUnique }) => isUnique) ?? lookups[0]
}

const keysAlike = ({ type: a }: ColumnInfo, { type: b }: ColumnInfo): boolean =>
  a.name === b.name &&
  a.unsigned === b.unsigned &&
  a.collation === b.collation &&
  (a.name !== "decimal" || (a.length === b.length && a.scale === b.scale))

/** From columns of the table being written to the keys of another table that hold the same values. */
class Link {
  private readonly columns: ReadonlyArray<ColumnInfo>
  readonly lookup: Lookup

  constructor(
    readonly key: ForeignKey,
    own: { readonly table: TableInfo; readonly names: ReadonlyArray<string> },
    other: { readonly table: TableInfo; readonly names: ReadonlyArray<string> },
  ) {
    this.columns = resolveColumns(own.table, own.names)
    const otherColumns = resolveColumns(other.table, other.names)
    const lookup = lookupBy(other.table, otherColumns)
    const alike = this.columns.every(
      (column, i) => !isVirtual(column) && otherColumns[i] && keysAlike(column, otherColumns[i]),
    )
    if (lookup === undefined || !alike)
      throw refusal(`the foreign key ${key.name}, whose two sides have no matching keys`)
    this.lookup = lookup
  }

  private valuesAt(batch: RowBatch, row: number): Array<Value> {
    return this.columns.map(({ offset }) => batch.values(offset)[row]!)
  }

  describe(batch: RowBatch, row: number): string {
    return this.valuesAt(batch, row)
      .map((value, i) => valueToText(value, this.columns[i]!.type))
      .join("-")
  }

  /** The distinct keys for the rows, each with a row that has it. Rows with a NULL, or the same key in `except`, have none. */
  keys(batch: RowBatch, except?: RowBatch): Array<{ readonly key: Uint8Array; readonly row: number }> {
    const keyAt = (rows: RowBatch, row: number): Uint8Array | undefined => {
      const values = this.valuesAt(rows, row)
      return values.includes(null) ? undefined : this.lookup.keyOf(values)
    }
    const found = new Map<string, { key: Uint8Array; row: number }>()
    for (let row = 0; row < batch.length; row++) {
      const key = keyAt(batch, row)
      const excepted = except && keyAt(except, row)
      if (key !== undefined && !(excepted && equalBytes(key, excepted))) found.set(latin1Key(key), { key, row })
    }
    return [...found.values()]
  }
}

const CHILD_LOOKUPS_AT_ONCE = 16

/** Keeps the foreign keys on both sides of a table. */
export class ForeignKeys {
  private parentLinks: ReadonlyArray<Link> | undefined

  constructor(private readonly target: WriteTarget) {}

  /** Emits the keys that the rows' parents must have. In an update, `before` holds the rows as they were. */
  requireParents(batch: RowBatch, emit: Emit, before?: RowBatch): void {
    const { table, parents } = this.target
    this.parentLinks ??= parents.map(
      ({ parent, key }) =>
        new Link(key, { table: table.info, names: key.columns }, { table: parent.info, names: key.referencedColumns }),
    )
    for (const link of this.parentLinks) {
      if (!link.lookup.isUnique)
        throw refusal(`the foreign key ${link.key.name}, which refers to a key that is not unique`)
      const name = new ByteWriter()
      name.text(link.key.name)
      const out = new ByteWriter()
      for (const { key, row } of link.keys(batch, before)) {
        out.reset()
        out.raw(key)
        emit(EntryKind.parent, row, out, name)
      }
    }
  }

  /** Fails if any of these stored rows has children. In an update, `after` holds the rows as they will be. */
  requireNoChildren(stored: RowBatch, after?: RowBatch): Effect.Effect<void, ReadError | RowError> {
    const { referrers, name } = this.target
    if (referrers === undefined) return Effect.dieMessage(`${name} was not opened for removing rows`)
    return Effect.forEach(referrers, (referrer) => this.checkReferrer(referrer, stored, after), { discard: true })
  }

  private checkReferrer(
    { child, key }: Referrer,
    stored: RowBatch,
    after: RowBatch | undefined,
  ): Effect.Effect<void, ReadError | RowError> {
    const { table, schema } = this.target
    return Effect.gen(function* () {
      const link = yield* attemptRows(
        () =>
          new Link(key, { table: table.info, names: key.referencedColumns }, { table: child.info, names: key.columns }),
      )
      const failure = (row: number): RowError => {
        const action = after === undefined ? key.onDelete : key.onUpdate
        if (action === "CASCADE" || action === "SET NULL")
          return refusal(`${action} by the foreign key ${key.name} of ${qualifiedName(child)}`)
        // Only the snapshot is consulted, which still has the children that this write removes.
        const advice = child.info.id === table.info.id ? "; if those go too, write through TiDB" : ""
        const reason = `it has rows that refer to '${link.describe(stored, row)}' in ${qualifiedName(table)}${advice}`
        return new ForeignKeyViolation({ table: qualifiedName(child), constraint: key.name, reason })
      }
      const check = ({
        key: start,
        row,
      }: {
        key: Uint8Array
        row: number
      }): Effect.Effect<void, ReadError | RowError> =>
        Stream.runHead(schema.snapshot.scan({ start, end: prefixNext(start) }, { limit: 1, keyOnly: true })).pipe(
          Effect.flatMap((found) => (Option.isNone(found) ? Effect.void : Effect.fail(failure(row)))),
        )
      const keys = yield* attemptRows(() => link.keys(stored, after))
      yield* Effect.forEach(keys, check, { concurrency: CHILD_LOOKUPS_AT_ONCE, discard: true })
    })
  }
}
