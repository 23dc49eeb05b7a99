/** A table's definition does not say which tables refer to it, so all definitions are searched, once per version. */
import { Effect, Stream } from "effect"
import { asBuffer } from "#core/codec/bytes"
import { tablesRange } from "#core/model/meta-keys"
import { parseTableInfo } from "#core/model/schema-json"
import { type DatabaseInfo, type ForeignKey, sameName } from "#core/model/table"
import type { ReadError } from "#tikv/errors"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import { attempt, type ThrownError } from "../read/attempt.js"

export interface Referrer {
  readonly child: CatalogTable
  readonly key: ForeignKey
}

const HAS_FOREIGN_KEYS = /"fk_info":\s*\[\s*\{/

/** The catalog makes new `DatabaseInfo`s for each version of the schema, so these never go stale. */
const known = new WeakMap<DatabaseInfo, ReadonlyArray<Referrer>>()

const foreignKeysIn = (
  schema: SchemaView,
  database: DatabaseInfo,
): Effect.Effect<ReadonlyArray<Referrer>, ReadError | ThrownError> =>
  Effect.gen(function* () {
    const cached = known.get(database)
    if (cached !== undefined) return cached
    const definitions = yield* schema.snapshot.scan(tablesRange(database.id)).pipe(
      Stream.filter(({ value }) => HAS_FOREIGN_KEYS.test(asBuffer(value).toString("latin1"))),
      Stream.runCollect,
    )
    const referrers = yield* attempt(() =>
      [...definitions].flatMap(({ value: definition }) => {
        const info = parseTableInfo(definition, { newCollations: schema.newCollations })
        return info.foreignKeys
          .filter(({ enforced }) => enforced)
          .map((key) => ({ child: { database, info, definition }, key }))
      }),
    )
    known.set(database, referrers)
    return referrers
  })

/** The foreign keys, in any database, that refer to `parent`. */
export const referrersOf = (
  schema: SchemaView,
  parent: CatalogTable,
): Effect.Effect<ReadonlyArray<Referrer>, ReadError | ThrownError> =>
  schema.databases.pipe(
    Effect.flatMap((databases) =>
      Effect.forEach(databases, (database) => foreignKeysIn(schema, database), { concurrency: 8 }),
    ),
    Effect.map((all) =>
      all
        .flat()
        .filter(
          ({ child, key }) =>
            sameName(key.referencedTable, parent.info.name) &&
            sameName(key.referencedDatabase || child.database.name, parent.database.name),
        ),
    ),
  )
