import { storeLiteral } from "#core/convert/store"
import type { Environment } from "#core/expr/environment"
import type { ColumnType } from "#core/types/column-type"
import { isIntegerType, kindOf, makeType } from "#core/types/types"
import { comparatorFor, groupKeyFor } from "#core/values/compare"
import { valueToText } from "#core/values/format"
import type { Value } from "#core/values/value"
import { invalid } from "../bind/context.js"
import { bindTableExpression } from "../bind/table-expression.js"
import type { PartitioningSyntax, PartitionSyntax, PartitionValue } from "../syntax/definition.js"
import { fromTypeJson } from "./column-types.js"
import { bindOverColumns, checkName, checkUnique, columnNamed } from "./columns.js"
import { expressionText, namedColumns, plainString } from "./expression-text.js"
import type { Keys } from "./indexes.js"
import { type ColumnJson, type PartitioningJson, storedName } from "./stored-form.js"

const METHOD_CODES = { RANGE: 1, HASH: 2, LIST: 3, KEY: 4 } as const
const MOST_PARTITIONS = 8192

/** A bound or list value. MAXVALUE and DEFAULT have only their text. */
interface Bound {
  readonly text: string
  readonly value?: Value
}

function boundsOf(
  tuple: ReadonlyArray<PartitionValue>,
  types: ReadonlyArray<ColumnType>,
  environment: Environment,
): Array<Bound> {
  if (tuple[0] === "DEFAULT") return [{ text: "DEFAULT" }]
  if (tuple.length !== types.length) throw invalid(`Each value of a partition needs ${types.length} part(s)`)
  return tuple.map((written, position) => {
    if (typeof written === "string") return { text: written }
    const type = types[position]!
    const given = bindTableExpression(written, [], environment)
    if (
      given._tag !== "Literal" ||
      (given.value !== null && isIntegerType(type) !== (kindOf(given.type) === "integer"))
    ) {
      throw invalid("The values of a partition must be constants of the type that it goes by")
    }
    const value = storeLiteral(given, type, environment)
    const text = valueToText(value, type)
    return {
      value,
      text:
        text === null ? "NULL" : typeof value === "bigint" || value instanceof Uint8Array ? text : plainString(text),
    }
  })
}

function checkIncreasing(bounds: ReadonlyArray<ReadonlyArray<Bound>>, types: ReadonlyArray<ColumnType>): void {
  const compare = (a: Bound, b: Bound, type: ColumnType): number =>
    a.value === undefined || b.value === undefined
      ? Number(a.value === undefined) - Number(b.value === undefined)
      : comparatorFor(type)(a.value, b.value)
  for (const [index, tuple] of bounds.entries()) {
    if (tuple.some(({ value, text }) => value === null || text === "DEFAULT"))
      throw invalid("VALUES LESS THAN takes neither NULL nor DEFAULT")
    const order =
      index === 0
        ? 1
        : tuple.map((bound, at) => compare(bound, bounds[index - 1]![at]!, types[at]!)).find((sign) => sign !== 0)
    if ((order ?? 0) <= 0) throw invalid("VALUES LESS THAN must be strictly increasing for each partition")
  }
}

function checkDisjoint(tuples: ReadonlyArray<ReadonlyArray<Bound>>, types: ReadonlyArray<ColumnType>): void {
  if (tuples.flat().some(({ text }) => text === "MAXVALUE")) throw invalid("VALUES IN cannot hold MAXVALUE")
  const keys = tuples.map((tuple) =>
    JSON.stringify(tuple.map(({ value }, at) => (value === undefined ? 0 : groupKeyFor(types[at]!)(value)))),
  )
  if (new Set(keys).size < keys.length) throw invalid("The same value is listed twice in the partitioning")
}

function listed({ method, count, partitions }: PartitioningSyntax): ReadonlyArray<PartitionSyntax> {
  const total = partitions.length || (method === "HASH" || method === "KEY" ? (count ?? 1) : 0)
  if (total < 1 || total > MOST_PARTITIONS || (count ?? total) !== total) {
    throw invalid(`A table needs from 1 to ${MOST_PARTITIONS} partitions, and as many as PARTITIONS says`)
  }
  for (const { name, lessThan, inValues } of partitions) {
    checkName(name, "partition")
    if ((lessThan !== undefined) !== (method === "RANGE") || (inValues !== undefined) !== (method === "LIST")) {
      throw invalid(`The partition '${name}' has the wrong kind of VALUES for ${method} partitioning`)
    }
  }
  checkUnique(
    partitions.map(({ name }) => name),
    "partition",
  )
  return partitions.length > 0 ? partitions : Array.from({ length: total }, (_, index) => ({ name: `p${index}` }))
}

/** A unique key within partitions is only unique if it decides the partition. */
function checkUniqueKeys({ indexes, primary }: Keys, deciding: ReadonlyArray<ColumnJson>): void {
  for (const { is_unique, is_global, idx_cols, idx_name } of [...indexes, ...(primary ? [primary] : [])]) {
    const covers = deciding.every((column) =>
      idx_cols.some(({ offset, length }) => offset === column.offset && length < 0),
    )
    if (is_unique && !is_global && !covers) {
      throw invalid(`The unique key '${idx_name.O}' must include all columns of the partitioning, or be GLOBAL`)
    }
  }
}

function typesOf(
  { method, expression }: PartitioningSyntax,
  deciding: ReadonlyArray<ColumnJson>,
  columns: ReadonlyArray<ColumnJson>,
): Array<ColumnType> {
  if (deciding.length === 0) throw invalid("Partitioning must depend on a column")
  if (expression !== undefined) {
    const { type } = bindOverColumns(expression, columns, "the partitioning")
    if (kindOf(type) !== "integer") throw invalid("The expression of the partitioning must give an integer")
    return [makeType("bigint", { unsigned: type.unsigned })]
  }
  const allowed = method === "KEY" ? /^(?!.*text$|json|vector)/ : /int$|char$|^(date|datetime|time)$/
  const unfit = deciding.find(({ type }) => !allowed.test(fromTypeJson(type).name))
  if (unfit !== undefined)
    throw invalid(`The column '${unfit.name.O}' has a type that this partitioning does not allow`)
  return deciding.map(({ type }) => fromTypeJson(type))
}

/** The partitions' ids are left at 0. */
export function buildPartitioning(
  syntax: PartitioningSyntax,
  columns: ReadonlyArray<ColumnJson>,
  keys: Keys,
  environment: Environment,
): PartitioningJson {
  const { method, expression } = syntax
  const byPrimaryKey = method === "KEY" && syntax.columns.length === 0
  const names = expression
    ? namedColumns(expression)
    : byPrimaryKey
      ? (keys.primary?.idx_cols ?? []).map(({ name }) => name.O)
      : syntax.columns
  checkUnique(names, "partition column")
  const deciding = names.map((name) => columnNamed(columns, name))
  const types = typesOf(syntax, deciding, columns)
  checkUniqueKeys(keys, deciding)
  const partitions = listed(syntax).map(({ name, comment, lessThan, inValues }) => ({
    name,
    comment,
    lessThan: lessThan && boundsOf(lessThan, types, environment),
    inValues: inValues?.map((tuple) => boundsOf(tuple, types, environment)),
  }))
  checkIncreasing(
    partitions.flatMap(({ lessThan }) => (lessThan ? [lessThan] : [])),
    types,
  )
  checkDisjoint(
    partitions.flatMap(({ inValues }) => inValues ?? []),
    types,
  )
  const texts = (tuple: ReadonlyArray<Bound>) => tuple.map(({ text }) => text)
  return {
    type: METHOD_CODES[method],
    expr: expression ? expressionText(expression, "partition") : "",
    columns: expression ? null : names.map(storedName),
    enable: true,
    is_empty_columns: byPrimaryKey,
    definitions: partitions.map(({ name, comment, lessThan, inValues }) => ({
      id: 0,
      name: storedName(name),
      less_than: lessThan ? texts(lessThan) : null,
      in_values: inValues?.map(texts) ?? null,
      policy_ref_info: null,
      comment,
    })),
    num: partitions.length,
  }
}
