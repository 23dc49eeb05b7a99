// The TypeScript that `tistream types` prints.
import { Effect } from "effect"
import type { ColumnType } from "#core/types/column-type"
import { typeToSql } from "#core/types/types"
import { cellKindOf } from "./row-schema.js"
import { type ReadServices, Table, type TableError } from "./table.js"

const CELL_SCHEMAS = {
  bigint: "Schema.BigIntFromSelf",
  number: "Schema.Number",
  string: "Schema.String",
  Uint8Array: "Schema.Uint8ArrayFromSelf",
  Float32Array: "Schema.instanceOf(Float32Array)",
} as const

/** As a string literal that also stays on one line, so that it is safe in a comment. */
const quoted = (text: string): string =>
  JSON.stringify(text).replace(/[\u2028\u2029]/g, (separator) => `\\u${separator.charCodeAt(0).toString(16)}`)

function schemaOf(type: ColumnType): string {
  const cell =
    type.name === "enum"
      ? `Schema.Literal(${type.members.map(quoted).join(", ")})`
      : type.name === "decimal"
        ? "Schema.BigDecimal"
        : CELL_SCHEMAS[cellKindOf(type)]
  return type.nullable ? `Schema.NullOr(${cell})` : cell
}

function fieldLine({ name, type }: Table["columns"][number]): string {
  // Written plainly, `__proto__` would set the prototype of the object.
  const key = name === "__proto__" ? `[${quoted(name)}]` : /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name)
  return `  ${key}: ${schemaOf(type)}, // ${type.members.length > 0 ? type.name : typeToSql(type)}`
}

function identifierFor(table: string, taken: Set<string>): string {
  const words = table.split(/[^\p{L}\d]+|\P{ID_Continue}+/u).filter((word) => word !== "")
  const joined = words.map((word) => word.replace(/^[a-z]/, (letter) => letter.toUpperCase())).join("")
  const base = /^\p{ID_Start}\p{ID_Continue}*$/u.test(joined)
    ? joined
    : `Table${joined.replace(/\P{ID_Continue}/gu, "")}`
  let identifier = base
  for (let number = 2; taken.has(identifier); number++) identifier = `${base}${number}`
  taken.add(identifier)
  return identifier
}

/** A module with a Schema and a row type for each of the tables, which are named as for `Table.open`. */
export const schemaText = (names: ReadonlyArray<string>): Effect.Effect<string, TableError, ReadServices> =>
  Effect.map(
    Effect.forEach(names, (name) => Table.open(name)),
    (tables) => {
      const taken = new Set(["Schema", "Float32Array"])
      const blocks = tables.map(({ database, name, columns }) => {
        const identifier = identifierFor(name, taken)
        return [
          `// ${quoted(`${database}.${name}`).slice(1, -1)}`,
          `export const ${identifier} = Schema.Struct({`,
          ...columns.map(fieldLine),
          "})",
          `export type ${identifier} = typeof ${identifier}.Type`,
        ].join("\n")
      })
      return `${['import { Schema } from "effect"', ...blocks].join("\n\n")}\n`
    },
  )
