import { Effect } from "effect"
import { findColumn, handleColumns, sameName, type TableInfo } from "#core/model/table"
import { invalid } from "../bind/context.js"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import type { SqlError } from "../session/errors.js"

export const tablesOf = (schema: SchemaView, database: string): Effect.Effect<Array<CatalogTable>, SqlError> =>
  Effect.flatMap(schema.tables(database), (entries) =>
    Effect.forEach(entries, ({ name }) => schema.table(database, name)),
  )

/** Each foreign key of a new table must lead to an index of an existing table, over columns of the same types. */
export const checkParents = (schema: SchemaView, database: string, child: TableInfo): Effect.Effect<void, SqlError> =>
  Effect.forEach(child.foreignKeys, (key) =>
    Effect.gen(function* () {
      const isSelf = sameName(key.referencedDatabase, database) && sameName(key.referencedTable, child.name)
      const parent = isSelf ? child : (yield* schema.table(key.referencedDatabase, key.referencedTable)).info
      const referenced = key.referencedColumns.map((name) => findColumn(parent, name))
      const keys = [handleColumns(parent), ...parent.indexes.map(({ columns }) => columns.map(({ column }) => column))]
      if (
        parent.partitioning ||
        !keys.some((columns) => referenced.every((column, at) => column && column === columns[at]))
      ) {
        return yield* invalid(
          `The foreign key '${key.name}' needs an index on its columns in '${parent.name}', which must not be partitioned`,
        )
      }
      const compatible = key.columns.every((name, at) => {
        const [own, other] = [findColumn(child, name)!.type, referenced[at]!.type]
        return own.name === other.name && own.unsigned === other.unsigned && own.collation === other.collation
      })
      if (!compatible)
        return yield* invalid(`The columns of the foreign key '${key.name}' differ in type from those it refers to`)
    }),
  ).pipe(Effect.asVoid)

/** Tables cannot lose their rows while a table that stays refers to them. */
export const checkNoChildren = (
  schema: SchemaView,
  going: ReadonlyArray<CatalogTable>,
): Effect.Effect<void, SqlError> =>
  Effect.gen(function* () {
    for (const database of yield* schema.databases) {
      if (database.name === "mysql") continue
      for (const { info } of yield* tablesOf(schema, database.name)) {
        if (going.some((table) => table.info.id === info.id)) continue
        const key = info.foreignKeys.find(({ enforced, referencedDatabase, referencedTable }) =>
          going.some(
            (table) =>
              enforced &&
              sameName(table.database.name, referencedDatabase) &&
              sameName(table.info.name, referencedTable),
          ),
        )
        if (key !== undefined)
          return yield* invalid(
            `'${key.referencedTable}' is referenced by the foreign key '${key.name}' of '${info.name}'`,
          )
      }
    }
  })
