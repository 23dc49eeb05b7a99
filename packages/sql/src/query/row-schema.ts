// Checks a user's Schema against a table, and decodes rows with it.
import { type Effect, Either, ParseResult, Schema, SchemaAST } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { CorruptData } from "#core/errors"
import { sameName } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { kindOf, typeToSql } from "#core/types/types"
import type { Cell } from "#core/values/value"
import { nearestName } from "../catalog/nearest-name.js"
import { catching } from "../read/attempt.js"
import type { SourceColumn } from "../read/table-source.js"
import { SchemaMismatch } from "./errors.js"

export type CellKind = "bigint" | "number" | "string" | "Uint8Array" | "Float32Array"

export function cellKindOf(type: ColumnType): CellKind {
  switch (kindOf(type)) {
    case "integer":
      return type.name === "bigint" || type.name === "bit" ? "bigint" : "number"
    case "real":
      return "number"
    case "bytes":
      return "Uint8Array"
    case "vector":
      return "Float32Array"
    default:
      return "string"
  }
}

const SAMPLES: Readonly<Record<CellKind, Cell>> = {
  bigint: 0n,
  number: 0,
  string: "",
  Uint8Array: new Uint8Array(),
  Float32Array: new Float32Array(),
}

const membersOf = (ast: SchemaAST.AST): ReadonlyArray<SchemaAST.AST> =>
  SchemaAST.isUnion(ast) ? ast.types.flatMap(membersOf) : [ast]

/** Whether it takes some values of the kind, as a literal does. Which ones the table holds shows only in its rows. */
function takesSome(ast: SchemaAST.AST, kind: CellKind): boolean {
  if (SchemaAST.isLiteral(ast)) return typeof ast.literal === kind
  if (SchemaAST.isEnums(ast)) return ast.enums.some(([, value]) => typeof value === kind)
  return SchemaAST.isTemplateLiteral(ast) && kind === "string"
}

function whyNotFitting(field: Schema.Schema.AnyNoContext, type: ColumnType): string | undefined {
  const encoded = Schema.encodedSchema(field)
  const takes = Schema.is(encoded)
  const kind = cellKindOf(type)
  if (!takes(SAMPLES[kind]) && !membersOf(encoded.ast).some((member) => takesSome(member, kind))) {
    return `${typeToSql(type)} is read as ${kind}, but the Schema decodes from ${encoded.ast}`
  }
  const missing = type.name === "enum" ? type.members.find((member) => !takes(member)) : undefined
  if (missing !== undefined) return `the Schema lacks the ENUM's member '${missing}'`
  return type.nullable && !takes(null) ? "it can be NULL, so wrap its Schema in Schema.NullOr" : undefined
}

/** Turns a cell into what the Schema makes of it. Throws `SchemaMismatch`. */
export type CellDecoder = (cell: Cell) => unknown

const UNCHECKED = new Set(["StringKeyword", "NumberKeyword", "BigIntKeyword", "UnknownKeyword", "AnyKeyword"])

/** Undefined where the check against the column's type has already shown that every cell passes as it is. */
function cellDecoder(table: string, column: string, field: Schema.Schema.AnyNoContext): CellDecoder | undefined {
  const isPlain = (ast: SchemaAST.AST) => UNCHECKED.has(ast._tag) || (SchemaAST.isLiteral(ast) && ast.literal === null)
  if (membersOf(field.ast).every(isPlain)) return undefined
  const decode = ParseResult.decodeUnknownEither(field)
  return (cell) => {
    const result = decode(cell)
    if (Either.isRight(result)) return result.right
    const [first] = ParseResult.ArrayFormatter.formatIssueSync(result.left)
    throw new SchemaMismatch({ table, column, reason: first?.message.slice(0, 300) ?? "a value was refused" })
  }
}

/** A column under the name that the query gives it. */
export interface FittedColumn {
  readonly name: string
  readonly column: SourceColumn
  readonly decode: CellDecoder | undefined
}

/** The columns that a Schema names. Throws `SchemaMismatch`. */
export function fitSchema(
  table: string,
  columns: ReadonlyArray<SourceColumn>,
  fields: Readonly<Record<string, Schema.Schema.AnyNoContext>>,
  suggests: boolean,
): ReadonlyArray<FittedColumn> {
  return Object.entries(fields).map(([name, field]) => {
    const refuse = (reason: string) => new SchemaMismatch({ table, column: name, reason })
    const column = columns.find((candidate) => sameName(candidate.name, name))
    if (column === undefined) {
      const near = suggests
        ? nearestName(
            name,
            columns.map((candidate) => candidate.name),
          )
        : undefined
      throw refuse(`the table has no such column${near === undefined ? "" : `. Did you mean '${near}'?`}`)
    }
    if (!Schema.isSchema(field)) throw refuse("give it a plain Schema, not a property signature")
    const reason = whyNotFitting(field, column.type)
    if (reason !== undefined) throw refuse(reason)
    return { name, column, decode: cellDecoder(table, name, field) }
  })
}

/** Runs code that decodes rows. */
export const decoding: <A>(run: () => A) => Effect.Effect<A, SchemaMismatch | CorruptData> = catching(
  SchemaMismatch,
  CorruptData,
)

/** A chunk's rows as objects. `decoders` go by position. Throws `SchemaMismatch` and `CorruptData`. */
export function decodeRows(
  chunk: RowChunk,
  decoders: ReadonlyArray<CellDecoder | undefined>,
): Array<Record<string, unknown>> {
  const rows: Array<Record<string, unknown>> = chunk.toObjects()
  for (const [position, decode] of decoders.entries()) {
    if (decode === undefined) continue
    const { name } = chunk.fields[position]!
    for (const row of rows) row[name] = decode(row[name] as Cell)
  }
  return rows
}
