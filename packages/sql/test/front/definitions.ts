import { Effect } from "effect"
import { Catalog } from "#sql/catalog/catalog"
import { Snapshots } from "#tikv/read/snapshot"

/** What differs between any two creations of a table, and what only a DDL job in progress fills in. */
const INCIDENTAL =
  /^(update_timestamp|revision|adding_definitions|dropping_definitions|NewPartitionIDs|states|ddl_\w+|new_table_id|ElemsIsBinaryLit)$/

/** A table's stored JSON without its ids. Fields with Go's zero value are dropped, since a missing one means the same. */
export const storedDefinition = (database: string, table: string) =>
  Effect.gen(function* () {
    const schema = yield* (yield* Catalog).at(yield* (yield* Snapshots).open())
    const { definition } = yield* schema.table(database, table)
    const json = JSON.parse(Buffer.from(definition).toString(), (key, value) =>
      INCIDENTAL.test(key) || value === null || value === false || value === 0 || (value === "" && key !== "default")
        ? undefined
        : value,
    )
    for (const identified of [json, ...(json.partition?.definitions ?? [])]) delete identified.id
    // TiDB takes a check's columns from a Go map, so their order is random.
    for (const check of json.constraint_info ?? []) check.constraint_cols?.sort((a, b) => a.L.localeCompare(b.L))
    return json
  }).pipe(Effect.scoped)
