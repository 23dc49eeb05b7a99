/** The tables of TiDB's own `mysql` database that a write consults or maintains. */
import { Effect } from "effect"
import { TableCodec } from "#core/codec/table-codec"
import { recordKey } from "#core/codec/table-key"
import { findColumn, sameName, storedIndexes } from "#core/model/table"
import type { Value } from "#core/values/value"
import type { ReadError } from "#tikv/errors"
import type { SchemaView } from "../catalog/schema-view.js"
import type { RowError } from "./errors.js"
import { EVERY_ID } from "./ids/id-range.js"
import { rowsHolding, type StoredRows } from "./stored-rows.js"
import type { WriteTarget } from "./target.js"

export class SystemTable {
  readonly codec: TableCodec

  private constructor(readonly target: WriteTarget) {
    this.codec = new TableCodec(target.table.info)
  }

  /** Undefined if this version of TiDB, or this dump, lacks the table. */
  static find(schema: SchemaView, name: string): Effect.Effect<SystemTable | undefined, ReadError | RowError> {
    return schema.table(`${schema.settings.databasePrefix}mysql`, name).pipe(
      Effect.map(
        (table) =>
          new SystemTable({ schema, table, name: `mysql.${name}`, parents: [], referrers: [], idSpacing: EVERY_ID }),
      ),
      Effect.catchTag("UnknownDatabase", "UnknownTable", () => Effect.succeed(undefined)),
    )
  }

  offsetOf(column: string): number {
    return findColumn(this.codec.table, column)!.offset
  }

  /** `column` is the primary key or has the one unique index, depending on TiDB's version. */
  rowsWith(column: string, values: ReadonlyArray<Value>): Effect.Effect<StoredRows, ReadError | RowError> {
    const { codec } = this
    const { table } = codec
    const keys = values.map((value) => {
      const row = table.columns.map(({ name }) => (sameName(name, column) ? value : null))
      const handle = codec.handleOf(row)
      if (handle !== undefined) return recordKey(table.id, handle)
      return codec.indexEntry(storedIndexes(table).find(({ unique }) => unique)!, row, 0n, table.id).key
    })
    return rowsHolding(this.target, keys)
  }
}
