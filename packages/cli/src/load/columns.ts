import { Effect } from "effect"
import { type ColumnInfo, type TableInfo, visibleColumns } from "#core/model/table"
import { InvalidFile } from "#sql/files/invalid-file"
import { foldName } from "#sql/files/text-table"
import { say } from "../terminal.js"

/** A column of the file, by its position, and the table's column that it fills. */
export interface Match {
  readonly at: number
  readonly column: ColumnInfo
}

const listed = (names: ReadonlyArray<string>): string =>
  names.slice(0, 8).join(", ") + (names.length > 8 ? ", ..." : "")

/** Matches by name. Generated columns are passed over, since an export of the table holds them. */
export const matchColumns = (
  path: string,
  names: ReadonlyArray<string>,
  table: TableInfo,
  ignoreExtra: boolean,
): Effect.Effect<ReadonlyArray<Match>, InvalidFile> =>
  Effect.gen(function* () {
    const refuse = (reason: string) => new InvalidFile({ path, reason })
    const columns = visibleColumns(table)
    const byName = new Map(columns.map((column) => [foldName(column.name), column]))
    const found = names.map((name) => byName.get(foldName(name)))

    const extra = names.filter((name, at) => name !== "" && found[at] === undefined)
    if (extra.length > 0 && !ignoreExtra) {
      const known = listed(columns.map(({ name }) => name))
      return yield* refuse(
        `${table.name} has no column ${listed(extra)}; it has ${known}. --ignore-extra passes over such columns`,
      )
    }
    const twice = found.find((column, at) => column !== undefined && found.indexOf(column) < at)
    if (twice !== undefined) return yield* refuse(`the column ${twice.name} stands twice`)
    const matches = found.flatMap((column, at) => (column === undefined || column.generated ? [] : [{ at, column }]))
    if (matches.length === 0) return yield* refuse(`none of its columns can be written to ${table.name}`)

    const lacking = columns.filter((column) => !column.generated && !found.includes(column)).map(({ name }) => name)
    if (lacking.length > 0) say(`note: not in the file, so left to their defaults: ${listed(lacking)}`)
    return matches
  })
