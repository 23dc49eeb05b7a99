import { storeLiteral } from "#core/convert/store"
import { InvalidValue, Unsupported } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import type { Literal } from "#core/expr/expr"
import type { ColumnType } from "#core/types/column-type"
import { fspOf, kindOf } from "#core/types/types"
import type { DateTime } from "#core/values/date-time"
import { valueToText } from "#core/values/format"
import { bytesToText } from "#core/values/text"
import type { Value } from "#core/values/value"
import { invalid } from "../bind/context.js"
import { unwrap } from "../bind/fields.js"
import { bindTableExpression } from "../bind/table-expression.js"
import type { Expression } from "../syntax/ast.js"
import { expressionText } from "./expression-text.js"
import type { ColumnJson } from "./stored-form.js"

type Default = Partial<Pick<ColumnJson, "default" | "default_bit" | "default_is_expr">>

/** The functions that TiDB lets a default start with, besides those for the time. */
const DEFAULT_FUNCTIONS =
  /^(rand|uuid|uuid_to_bin|date_format|replace|upper|str_to_date|json_(object|array|quote)|vec_from_text)$/

/** Whether it is CURRENT_TIMESTAMP with the precision of a DATETIME or TIMESTAMP column. */
export function isNowFor(expression: Expression, type: ColumnType): boolean {
  if (expression.kind !== "function" || !/^(now|current_timestamp|localtime|localtimestamp)$/.test(expression.name))
    return false
  const [precision] = expression.args
  return (
    /^(datetime|timestamp)$/.test(type.name) &&
    Number(precision?.kind === "number" ? precision.text : 0) === fspOf(type)
  )
}

function asText(value: Value, type: ColumnType): string {
  const text = value instanceof Uint8Array ? bytesToText(value) : valueToText(value, type)!
  if (/[\udc80-\udcff]/u.test(text)) throw new Unsupported({ construct: "a default that is not UTF-8" })
  return text
}

function constantDefault(given: Literal, type: ColumnType, environment: Environment): Default {
  const kind = kindOf(type)
  // TiDB keeps a zero date as a default, although strict mode would not store it.
  const isZeroDate = kind === "datetime" && /^0000-00-00( 00:00:00(\.0*)?)?$/.test(String(given.value))
  if (isZeroDate) return { default: String(given.value) }
  const value = storeLiteral(given, type, environment)
  if (type.name === "bit") {
    const hex = (value as bigint).toString(16)
    const bytes = Buffer.from(hex.padStart(hex.length + (hex.length % 2), "0"), "hex")
    return { default: bytes.toString(), default_bit: bytes.toString("base64") }
  }
  if (type.name === "timestamp") return { default: environment.timeZone.toUtc(value as DateTime).format(fspOf(type)) }
  const keepsSpelling =
    (kind === "decimal" || kind === "text" || type.name === "year") && !(given.value instanceof Uint8Array)
  return { default: keepsSpelling ? asText(given.value, given.type) : asText(value, type) }
}

/** What TiDB stores for `DEFAULT written`. */
export function storedDefault(name: string, written: Expression, type: ColumnType, environment: Environment): Default {
  const refuse = (why: string) => invalid(`Invalid default value for '${name}': ${why}`)
  const expression = unwrap(written)
  if (expression.kind === "function") {
    if (isNowFor(expression, type)) return { default: "CURRENT_TIMESTAMP" }
    if (/^(curdate|current_date)$/.test(expression.name) && kindOf(type) === "datetime")
      return { default: "CURRENT_DATE" }
    if (!DEFAULT_FUNCTIONS.test(expression.name))
      throw refuse(`${expression.name.toUpperCase()} cannot be the default of this column`)
    bindTableExpression(expression, [])
    const text = expressionText(expression, "column")
    return {
      default: text,
      default_is_expr: true,
      ...(type.name === "bit" && { default_bit: Buffer.from(text).toString("base64") }),
    }
  }
  const given = bindTableExpression(expression, [], environment)
  if (given._tag !== "Literal") throw refuse("it is not a constant")
  if (given.value === null) {
    if (!type.nullable) throw refuse("the column is NOT NULL")
    return {}
  }
  if (/text$|json|vector/.test(type.name))
    throw refuse("a BLOB, TEXT, JSON or VECTOR column cannot have a constant default")
  try {
    return constantDefault(given, type, environment)
  } catch (error) {
    throw error instanceof InvalidValue ? refuse(error.reason) : error
  }
}
