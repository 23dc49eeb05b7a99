import { MysqlFlag } from "#core/types/field-type"
import { isIntegerType, isStringType } from "#core/types/types"
import { invalid } from "../bind/context.js"
import type { Expression } from "../syntax/ast.js"
import type { KeyDefinition, KeyPart } from "../syntax/definition.js"
import { bytesPerCharacter, fromTypeJson, toTypeJson } from "./column-types.js"
import { bindOverColumns, checkName, checkUnique, columnNamed, newColumn, setGenerated } from "./columns.js"
import { type ColumnJson, type IndexJson, PUBLIC, storedName } from "./stored-form.js"

const MOST_KEY_BYTES = 3072
const MOST_KEY_PARTS = 16
const MOST_INDEXES = 64
/** The type code of text that an expression gives. */
const VAR_STRING = 253

/** A key without a name takes that of its first column, numbered if need be. */
export function nameKeys(keys: ReadonlyArray<KeyDefinition>, existing: ReadonlyArray<string> = []): Array<string> {
  const taken = new Set(["primary", ...existing, ...keys.map(({ name }) => name?.toLowerCase())])
  return keys.map(({ role, name, parts: [first] }) => {
    if (name !== undefined && role === "primary") return "PRIMARY"
    if (name?.toLowerCase() === "primary") throw invalid("Incorrect index name 'PRIMARY'")
    if (name !== undefined) return name
    const stem = "column" in first! ? first.column : "expression_index"
    let chosen = stem
    for (let number = 2; taken.has(chosen.toLowerCase()); number++) chosen = `${stem}_${number}`
    taken.add(chosen.toLowerCase())
    // In TiDB, the primary key uses up such a name too.
    return role === "primary" ? "PRIMARY" : chosen
  })
}

/** Adds the hidden virtual column that holds the value of an expression in a key. */
function addHiddenColumn(columns: Array<ColumnJson>, name: string, expression: Expression): ColumnJson {
  if (expression.kind === "column") throw invalid("An expression index cannot be on a bare column")
  const isArray = expression.kind === "cast" && expression.array === true
  const { type } = bindOverColumns(
    isArray ? { ...expression, array: false } : expression,
    columns,
    `the index column '${name}'`,
  )
  const stored = toTypeJson(type, type.charset === "binary" ? MysqlFlag.binary : 0)
  const column = newColumn(name, columns.length, {
    ...stored,
    Tp: type.name === "varchar" ? VAR_STRING : stored.Tp,
    Array: isArray,
  })
  setGenerated(column, expression)
  column.hidden = true
  columns.push(column)
  return column
}

function indexedLength(column: ColumnJson, part: KeyPart): { readonly length: number; readonly bytes: number } {
  const type = fromTypeJson(column.type)
  const prefix = "column" in part ? part.length : undefined
  const isLong = type.name.endsWith("text")
  if (type.name === "json" || type.name === "vector")
    throw invalid(`The ${type.name.toUpperCase()} column '${column.name.O}' cannot be in a key`)
  if (isLong && prefix === undefined)
    throw invalid(`The BLOB or TEXT column '${column.name.O}' needs a length in a key`)
  if (prefix !== undefined && (!isStringType(type) || prefix === 0 || prefix > type.length)) {
    throw invalid(`Incorrect prefix key: '${column.name.O}' is not a string of at least that length`)
  }
  const bytes = isStringType(type)
    ? (prefix ?? type.length) * bytesPerCharacter(type.charset)
    : isIntegerType(type)
      ? 4
      : 8
  return { length: prefix === undefined || (prefix === type.length && !isLong) ? -1 : prefix, bytes }
}

export function buildIndex(key: KeyDefinition, name: string, id: number, columns: Array<ColumnJson>): IndexJson {
  checkName(name, "index")
  if (key.role === "primary" && key.invisible) throw invalid("A primary key cannot be invisible")
  const parts = key.parts.map((part, position) => {
    if (key.role === "primary" && "expression" in part) throw invalid("A primary key cannot be an expression")
    const column =
      "column" in part
        ? columnNamed(columns, part.column)
        : addHiddenColumn(columns, `_V$_${name}_${position}`, part.expression)
    return { column, ...indexedLength(column, part) }
  })
  checkUnique(
    parts.map(({ column }) => column.name.O),
    "column",
  )
  if (parts.length > MOST_KEY_PARTS || parts.reduce((sum, { bytes }) => sum + bytes, 0) > MOST_KEY_BYTES) {
    throw invalid(`The key '${name}' is too long: it may have ${MOST_KEY_PARTS} parts and ${MOST_KEY_BYTES} bytes`)
  }
  return {
    id,
    idx_name: storedName(name),
    tbl_name: storedName(""),
    idx_cols: parts.map(({ column, length }) => ({ name: column.name, offset: column.offset, length })),
    state: PUBLIC,
    backfill_state: 0,
    comment: key.comment ?? "",
    index_type: 1,
    is_unique: key.role !== "index",
    is_primary: key.role === "primary",
    is_invisible: key.invisible ?? false,
    is_global: key.global ?? false,
    mv_index: parts.some(({ column }) => column.type.Array),
    vector_index: null,
  }
}

export function flagColumns(
  { idx_cols: parts, is_primary, is_unique }: IndexJson,
  columns: ReadonlyArray<ColumnJson>,
): void {
  if (is_primary) for (const { offset } of parts) columns[offset]!.type.Flag |= MysqlFlag.primaryKey
  else
    columns[parts[0]!.offset]!.type.Flag |=
      is_unique && parts.length === 1 ? MysqlFlag.uniqueKey : MysqlFlag.multipleKey
}

export interface Keys {
  readonly indexes: Array<IndexJson>
  /** The primary key, also where it is the integer handle and so not among `indexes`. */
  readonly primary: IndexJson | undefined
  readonly handle: "row id" | "integer" | "common"
}

/** Adds to `columns` those that expression indexes need, and marks the others as TiDB does. */
export function buildKeys(keys: ReadonlyArray<KeyDefinition>, columns: Array<ColumnJson>): Keys {
  if (keys.filter(({ role }) => role === "primary").length > 1) throw invalid("Multiple primary keys are defined")
  if (keys.length > MOST_INDEXES) throw invalid(`A table may have ${MOST_INDEXES} keys`)
  const names = nameKeys(keys)
  checkUnique(names, "key")
  const indexes: Array<IndexJson> = []
  let primary: IndexJson | undefined
  let handle: Keys["handle"] = "row id"
  for (const [position, key] of keys.entries()) {
    const index = buildIndex(key, names[position]!, indexes.length + 1, columns)
    flagColumns(index, columns)
    if (index.is_primary) primary = index
    if (index.is_primary && key.clustered !== false) {
      const isInteger =
        index.idx_cols.length === 1 && isIntegerType(fromTypeJson(columns[index.idx_cols[0]!.offset]!.type))
      handle = isInteger ? "integer" : "common"
      if (key.global) throw invalid("A clustered primary key cannot be a global index")
      if (isInteger) continue
    }
    indexes.push(index)
  }
  return { indexes, primary, handle }
}
