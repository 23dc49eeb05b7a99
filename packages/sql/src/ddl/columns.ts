import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { columnsOf, isDeterministic } from "#core/expr/tree"
import { MysqlFlag } from "#core/types/field-type"
import { isIntegerType, kindOf } from "#core/types/types"
import { invalid } from "../bind/context.js"
import { bindTableExpression } from "../bind/table-expression.js"
import type { Expression } from "../syntax/ast.js"
import type { ColumnDefinition } from "../syntax/definition.js"
import { type Charset, columnType, fromTypeJson } from "./column-types.js"
import { isNowFor, storedDefault } from "./defaults.js"
import { expressionText, namedColumns } from "./expression-text.js"
import { type ColumnJson, PUBLIC, storedName, type TypeJson } from "./stored-form.js"

const MOST_COLUMNS = 1017
const CLOCK_FUNCTIONS = /\b(now|sysdate|cur(date|time)|current_\w+|local(time|timestamp)|utc_\w+)\(|unix_timestamp\(\)/

export function checkName(name: string, what: string): void {
  if (name === "" || name.endsWith(" ")) throw invalid(`Incorrect ${what} name '${name}'`)
  if ([...name].length > 64) throw invalid(`The ${what} name '${name}' is longer than 64 characters`)
}

export function checkUnique(names: ReadonlyArray<string>, what: string): void {
  const seen = new Set<string>()
  for (const name of names) {
    if (seen.has(name.toLowerCase())) throw invalid(`Duplicate ${what} name '${name}'`)
    seen.add(name.toLowerCase())
  }
}

export function columnNamed(columns: ReadonlyArray<ColumnJson>, name: string): ColumnJson {
  const column = columns.find((candidate) => candidate.name.L === name.toLowerCase() && !candidate.hidden)
  if (column === undefined) throw invalid(`The table has no column '${name}'`)
  return column
}

export function newColumn(name: string, offset: number, type: TypeJson): ColumnJson {
  return {
    id: offset + 1,
    name: storedName(name),
    offset,
    origin_default: null,
    origin_default_bit: null,
    default: null,
    default_bit: null,
    default_is_expr: false,
    generated_expr_string: "",
    generated_stored: false,
    dependences: null,
    type,
    state: PUBLIC,
    comment: "",
    hidden: false,
    change_state_info: null,
    version: 2,
  }
}

/** Binds an expression that must give the same value for a row whenever it is evaluated. Ids are offsets. */
export function bindOverColumns(expression: Expression, columns: ReadonlyArray<ColumnJson>, what: string): Expr {
  const refs = columns.map(
    ({ name, offset, type }): ColumnRef => ({ _tag: "Column", id: offset, name: name.O, type: fromTypeJson(type) }),
  )
  const bound = bindTableExpression(expression, refs)
  const code = expressionText(expression, "column").replace(/'[^']*'|`[^`]*`/g, "?")
  if (!isDeterministic(bound) || CLOCK_FUNCTIONS.test(code))
    throw invalid(`The expression of ${what} contains a disallowed function`)
  return bound
}

export function setGenerated(column: ColumnJson, expression: Expression): void {
  column.generated_expr_string = expressionText(expression, "column")
  column.dependences = Object.fromEntries(namedColumns(expression).map((name) => [name, {}]))
}

function checkAttributes(definition: ColumnDefinition, isPrimary: boolean, type: TypeJson): void {
  const { name, nullable, autoIncrement, autoRandom, generated, onUpdate } = definition
  const modelled = fromTypeJson(type)
  const sources = [definition.default, autoIncrement, autoRandom, generated].filter(Boolean)
  if (name.toLowerCase() === "_tidb_rowid") throw invalid(`Incorrect column name '${name}'`)
  if (isPrimary && nullable) throw invalid("All parts of a PRIMARY KEY must be NOT NULL")
  if (isPrimary && generated?.stored === false) throw invalid("A virtual column cannot be part of a PRIMARY KEY")
  if (sources.length > 1) throw invalid(`'${name}' can have only one of DEFAULT, AUTO_INCREMENT, AUTO_RANDOM and AS`)
  if (autoIncrement && !isIntegerType(modelled) && kindOf(modelled) !== "real")
    throw invalid(`'${name}' cannot be AUTO_INCREMENT`)
  if (onUpdate && (generated || !isNowFor(onUpdate, modelled))) throw invalid(`Invalid ON UPDATE clause for '${name}'`)
}

function buildColumn(
  definition: ColumnDefinition,
  offset: number,
  isPrimary: boolean,
  table: Charset,
  environment: Environment,
): ColumnJson {
  const { name, nullable, autoIncrement, generated, onUpdate, comment = "" } = definition
  checkName(name, "column")
  const type = columnType(definition, table)
  checkAttributes(definition, isPrimary, type)
  const notNull = isPrimary || nullable === false || (autoIncrement && nullable === undefined)
  if (notNull) type.Flag |= MysqlFlag.notNull
  if (autoIncrement) type.Flag |= MysqlFlag.autoIncrement
  if (onUpdate) type.Flag |= MysqlFlag.onUpdateNow
  if (notNull && definition.default === undefined && !autoIncrement) type.Flag |= MysqlFlag.noDefault
  const column = {
    ...newColumn(name, offset, type),
    // TiDB stores this, although the column counts as having no default.
    ...(notNull && definition.type.name === "year" && { default: "0000" }),
    ...(definition.default && storedDefault(name, definition.default, fromTypeJson(type), environment)),
    generated_stored: generated?.stored ?? false,
    comment,
  }
  if (generated) setGenerated(column, generated.expression)
  return column
}

/** `primary` holds the names of the primary key's columns, in lower case. */
export function buildColumns(
  definitions: ReadonlyArray<ColumnDefinition>,
  primary: ReadonlySet<string>,
  table: Charset,
  environment: Environment,
): Array<ColumnJson> {
  if (definitions.length === 0 || definitions.length > MOST_COLUMNS)
    throw invalid(`A table must have from 1 to ${MOST_COLUMNS} columns`)
  checkUnique(
    definitions.map(({ name }) => name),
    "column",
  )
  if (definitions.filter(({ autoIncrement }) => autoIncrement).length > 1)
    throw invalid("There can be only one AUTO_INCREMENT column")
  const columns = definitions.map((definition, offset) =>
    buildColumn(definition, offset, primary.has(definition.name.toLowerCase()), table, environment),
  )
  for (const [offset, { name, generated }] of definitions.entries()) {
    if (generated === undefined) continue
    for (const { id } of columnsOf(bindOverColumns(generated.expression, columns, `the column '${name}'`))) {
      if (definitions[id]!.autoIncrement || (id >= offset && definitions[id]!.generated)) {
        throw invalid(
          `The generated column '${name}' cannot refer to an AUTO_INCREMENT column or a later generated one`,
        )
      }
    }
  }
  return columns
}
