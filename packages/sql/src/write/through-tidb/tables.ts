/** What a write through TiDB needs to know of tables, which it asks TiDB and not TiKV. */
import { Effect } from "effect"
import type { Field } from "#core/chunk/row-chunk"
import { findCollation } from "#core/collation/collation"
import type { ColumnType } from "#core/types/column-type"
import { kindOf, makeType, typeToSql } from "#core/types/types"
import { columnType, fromTypeJson } from "../../ddl/column-types.js"
import { parseDataType } from "../../syntax/data-types.js"
import { parseWhole } from "../../syntax/parser.js"
import { quoteName } from "../../syntax/quote.js"
import type { TidbConnection, TidbError } from "../../tidb/tidb.js"
import { quotedOrHex } from "./literals.js"

const NO_SUCH_TABLE = 1146

/** A type that is not known here gets text, which TiDB converts. */
function parseType(name: string, text: string, collation: string | undefined): ColumnType {
  try {
    const { name: known, charset } = findCollation(collation ?? "") ?? findCollation("utf8mb4_bin")!
    return fromTypeJson(columnType({ name, type: parseWhole(text, parseDataType) }, { charset, collation: known }))
  } catch {
    return makeType("longtext")
  }
}

/** The columns of a table, whose name is quoted, or undefined if it does not exist. */
export const describeTable = (
  connection: TidbConnection,
  table: string,
): Effect.Effect<ReadonlyArray<Field> | undefined, TidbError> =>
  connection.query(`SHOW FULL COLUMNS FROM ${table}`).pipe(
    Effect.map((rows) =>
      rows.map(([name, type, collation]) => ({
        name: String(name),
        type: parseType(String(name), String(type), collation?.toString()),
      })),
    ),
    Effect.catchIf(
      ({ code }) => code === NO_SUCH_TABLE,
      () => Effect.succeed(undefined),
    ),
  )

/** Whether a table, whose name is quoted, refers to another or to itself. */
export const hasForeignKey = (connection: TidbConnection, table: string): Effect.Effect<boolean, TidbError> =>
  Effect.map(connection.query(`SHOW CREATE TABLE ${table}`), ([row]) =>
    /^ {2}CONSTRAINT .* FOREIGN KEY \(/m.test(String(row?.[1])),
  )

const MAX_VARCHAR = 16_383

/** The type of a computed column may lack a size, or have one that no column can. */
function declarable(type: ColumnType): ColumnType {
  const isVariable = type.name === "varchar" || (type.name === "char" && (type.length < 0 || type.length > 255))
  if (isVariable) return { ...type, name: type.length < 0 || type.length > MAX_VARCHAR ? "longtext" : "varchar" }
  if (type.name === "decimal" && (type.length <= 0 || type.length > 65)) {
    return { ...type, length: 65, scale: type.scale < 0 ? 30 : Math.min(30, type.scale) }
  }
  if (kindOf(type) === "real") return { ...type, length: -1, scale: -1 }
  return type.name === "null" ? makeType("longtext") : type
}

function columnDefinition({ name, type: given }: Field): string {
  const type = declarable(given)
  const members = type.members.map(quotedOrHex)
  const text = members.length > 0 ? `${type.name}(${members.join()})` : typeToSql(type)
  const collation = type.charset === "binary" ? "" : ` COLLATE ${quoteName(type.collation.replace("_legacy", ""))}`
  return `${quoteName(name)} ${text}${collation}${type.nullable ? "" : " NOT NULL"}`
}

export const createTableSql = (table: string, fields: ReadonlyArray<Field>): string =>
  `CREATE TABLE ${table} (${fields.map(columnDefinition).join(", ")})`
