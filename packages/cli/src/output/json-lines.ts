import type { Field } from "#core/chunk/row-chunk"
import type { ColumnType } from "#core/types/column-type"
import { kindOf } from "#core/types/types"
import type { Layout } from "./layout.js"

/** An object cannot hold one key twice, so a repeated name gets a number: id, id_2. */
function distinctNames(fields: ReadonlyArray<Field>): Array<string> {
  const taken = new Set<string>()
  return fields.map(({ name }) => {
    let candidate = name
    for (let number = 2; taken.has(candidate); number++) candidate = `${name}_${number}`
    taken.add(candidate)
    return candidate
  })
}

/** Most JSON readers round numbers to doubles, so the types that would lose digits are strings. */
const isWrittenBare = (type: ColumnType): boolean =>
  ["integer", "real", "json", "vector"].includes(kindOf(type)) && type.name !== "bigint" && type.name !== "bit"

export function jsonLinesLayout(fields: ReadonlyArray<Field>): Layout {
  const keys = distinctNames(fields).map((name) => JSON.stringify(name))
  const bare = fields.map(({ type }) => isWrittenBare(type))
  const value = (cell: string | null, at: number): string =>
    cell !== null && bare[at] ? cell.replace(/^0+(?=\d)/, "") : JSON.stringify(cell)
  const line = (cells: ReadonlyArray<string | null>): string =>
    `{${cells.map((cell, at) => `${keys[at]}:${value(cell, at)}`)}}\n`
  return { rows: (chunk) => chunk.toText().map(line).join(""), end: () => "" }
}
