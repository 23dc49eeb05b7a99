import type { Field } from "#core/chunk/row-chunk"
import type { ColumnType } from "#core/types/column-type"
import { kindOf } from "#core/types/types"
import { distinctNames } from "#sql/engine/files/names"
import type { Layout } from "./layout.js"

/** Most JSON readers round numbers to doubles, so the types that would lose digits are strings. */
const isWrittenBare = (type: ColumnType): boolean =>
  ["integer", "real", "json", "vector"].includes(kindOf(type)) && type.name !== "bigint" && type.name !== "bit"

export function jsonLinesLayout(fields: ReadonlyArray<Field>): Layout {
  // An object cannot hold one key twice.
  const keys = distinctNames(fields.map(({ name }) => name)).map((name) => JSON.stringify(name))
  const bare = fields.map(({ type }) => isWrittenBare(type))
  const value = (cell: string | null, at: number): string =>
    cell !== null && bare[at] ? cell.replace(/^0+(?=\d)/, "") : JSON.stringify(cell)
  const line = (cells: ReadonlyArray<string | null>): string =>
    `{${cells.map((cell, at) => `${keys[at]}:${value(cell, at)}`)}}\n`
  return { rows: (chunk) => chunk.toText().map(line).join(""), end: () => "" }
}
