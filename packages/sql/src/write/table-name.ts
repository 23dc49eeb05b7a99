import { InvalidQuery } from "#core/errors"
import type { TableName } from "../syntax/ast.js"
import { parseTableName } from "../syntax/parser.js"

/** A name such as `shop.orders`, with backticks where SQL would need them, or its parts. */
export type TableNameInput = string | TableName

/** Throws `InvalidQuery` if neither the name nor the settings give a database. */
export function fullTableName(
  table: TableNameInput,
  defaultDatabase: string | undefined,
): { readonly database: string; readonly name: string } {
  const { database = defaultDatabase, name } = typeof table === "string" ? parseTableName(table) : table
  if (database === undefined)
    throw new InvalidQuery({ message: `No database is named for the table ${name}: write it as database.${name}` })
  return { database, name }
}
