import { storeConverter } from "#core/convert/store"
import { InvalidValue } from "#core/errors"
import { compile } from "#core/expr/compile"
import { type Environment, localNow, utcNow } from "#core/expr/environment"
import { originDefaultValue } from "#core/model/origin-default"
import type { ColumnInfo } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { fspOf, kindOf } from "#core/types/types"
import type { DateTime } from "#core/values/date-time"
import type { Value } from "#core/values/value"
import { toStored } from "./batch.js"
import { parseDefinition } from "./definitions.js"

const NO_DEFAULT = 1364

/** CURRENT_TIMESTAMP as a column of this type stores it: cut, not rounded. */
export function storedNow(type: ColumnType, environment: Environment): DateTime {
  const now = type.name === "timestamp" ? utcNow(environment) : localNow(environment)
  return type.name === "date" ? now.datePart() : now.addMicros(-(now.microsecond % 10 ** (6 - fspOf(type))))
}

function constantDefault(column: ColumnInfo, environment: Environment): Value {
  const { type, defaultValue } = column
  if (defaultValue === null && type.name !== "enum" && (column.noDefault || !type.nullable)) {
    throw new InvalidValue({ reason: "no value is given, and the column has no default", code: NO_DEFAULT })
  }
  if (kindOf(type) === "datetime" && typeof defaultValue === "string") {
    if (/^current_timestamp/i.test(defaultValue)) return storedNow(type, environment)
    if (/^current_date/i.test(defaultValue))
      return toStored(type, environment.timeZone)(localNow(environment).datePart())
  }
  return originDefaultValue({ ...column, originDefault: defaultValue })
}

function compileDefault(column: ColumnInfo, environment: Environment): () => Value {
  if (!column.defaultIsExpression || typeof column.defaultValue !== "string") {
    const value = constantDefault(column, environment)
    return () => value
  }
  const expr = parseDefinition(column.defaultValue, [], environment, `the default of ${column.name}`)
  const evaluate = compile<undefined>(expr, environment, () => () => null)
  const convert = storeConverter(expr.type, column.type, environment)
  const store = toStored(column.type, environment.timeZone)
  return () => store(convert(evaluate(undefined)))
}

/** Gives a column's default for each row. Nothing is parsed, or refused, until a row needs it. */
export function defaultOf(column: ColumnInfo, environment: Environment): () => Value {
  let compiled: (() => Value) | undefined
  return () => {
    compiled ??= compileDefault(column, environment)
    return compiled()
  }
}
