import { Effect, type Schema } from "effect"
import { InvalidQuery, Unsupported } from "#core/errors"
import type { ColumnType } from "#core/types/column-type"
import type { Cell } from "#core/values/value"
import type { Snapshots } from "#tikv/read/snapshot"
import { Catalog } from "../catalog/catalog.js"
import type { Privileges } from "../privileges/privileges.js"
import { catching } from "../read/attempt.js"
import { openSnapshot, type SnapshotError } from "../read/snapshot.js"
import type { InvalidSetting } from "../settings/invalid-setting.js"
import { Settings } from "../settings/settings.js"
import type { Options, SettingValues } from "../settings/values.js"
import { SqlSyntaxError } from "../syntax/errors.js"
import { parseTableName } from "../syntax/parser.js"
import { type OpenError, openTable, requireSelect, timestampOf } from "./binding.js"
import { DescribedQuery, type Description, type Fields, type Moment, type Query } from "./description.js"
import { tableSettings } from "./table-settings.js"

/** A row of a table that was opened without a Schema. */
export type UntypedRow = Readonly<Record<string, Cell>>

/** A query for all rows of a table, and what the table was like when it was opened. */
export interface Table<Row = UntypedRow, Cells = Row> extends Query<Row, Cells> {
  readonly database: string
  readonly name: string
  readonly columns: ReadonlyArray<{ readonly name: string; readonly type: ColumnType }>
}

/** Settings for this table alone, and the moment at which to read it and its schema. */
export type TableOptions = Options & { readonly asOf?: Moment | undefined }

/** What `Cluster.layer` provides for reads. */
export type ReadServices = Catalog | Snapshots | Privileges | Settings

/** What `Table.open` can end in. */
export type TableError = OpenError | SnapshotError | InvalidSetting

/** Splits `db.table`, `` `odd.name`.t `` or a bare name, which lies in the `database` setting. */
export function resolveName(
  name: string,
  settings: SettingValues,
): Effect.Effect<{ database: string; table: string }, InvalidQuery> {
  return catching(
    SqlSyntaxError,
    Unsupported,
  )(() => parseTableName(name)).pipe(
    Effect.mapError(
      () =>
        new InvalidQuery({
          message: `'${name}' is not a table name: write db.table, with backticks round a part that has odd characters`,
        }),
    ),
    Effect.flatMap((parsed) => {
      const database = parsed.database ?? settings.database
      return database === undefined
        ? new InvalidQuery({ message: `No database is selected: write db.${name}, or set the database option` })
        : Effect.succeed({ database, table: parsed.name })
    }),
  )
}

const isStruct = (value: unknown): value is Schema.Struct<Fields> => typeof value === "function"

function open(name: string, schema?: undefined, options?: TableOptions): Effect.Effect<Table, TableError, ReadServices>
function open<const Columns extends Fields>(
  name: string,
  schema: Schema.Struct<Columns>,
  options?: TableOptions,
): Effect.Effect<Table<Schema.Struct<Columns>["Type"], Schema.Struct<Columns>["Encoded"]>, TableError, ReadServices>
function open(
  name: string,
  schema?: { readonly fields: Fields },
  options: TableOptions = {},
): Effect.Effect<Table<unknown>, TableError, ReadServices> {
  return Effect.gen(function* () {
    if (schema !== undefined && !(isStruct(schema) && "fields" in schema)) {
      return yield* new InvalidQuery({
        message: "The second argument of Table.open must be a Schema.Struct, or undefined",
      })
    }
    const { asOf, ...own } = options
    const settings = yield* tableSettings(yield* Settings, own)
    const description: Description = {
      ...(yield* resolveName(name, settings)),
      fields: schema?.fields,
      settings,
      asOf,
      partitions: undefined,
      indexes: undefined,
      keyOrder: false,
      clauses: [],
    }
    const snapshot = yield* openSnapshot(settings, yield* timestampOf(asOf))
    const { source, columns } = yield* openTable(yield* (yield* Catalog).at(snapshot), description)
    const { database, info } = source.table
    yield* requireSelect(database.name, info.name, [])
    return Object.assign(new DescribedQuery(description), {
      database: source.schema.nameOf(database),
      name: info.name,
      columns: columns.filter(({ column }) => column.listed).map(({ name, column }) => ({ name, type: column.type })),
    })
  }).pipe(Effect.scoped)
}

export const Table = {
  /**
   * Opens `db.table`. With a Schema, rows have only its columns, decoded by it, and the compiler checks every name and
   * value in a query. A Schema that does not fit the table fails here. The table holds no snapshot and may be kept.
   */
  open,
} as const
