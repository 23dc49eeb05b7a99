import type { Expression, FunctionCall } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { parseCastType } from "./data-types.js"
import { atInterval, parseArithmetic, parseExpression, parseInterval, parseOrderBy } from "./expressions.js"
import { TIME_UNITS, words } from "./keywords.js"
import { parseExpressions } from "./primaries.js"
import { parseOver } from "./windows.js"

export const call = (name: string, ...args: Array<Expression>): FunctionCall => ({ kind: "function", name, args })
const keyword = (word: string): Expression => ({ kind: "keyword", word })

const WITHOUT_PARENTHESES = words(`
  CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP LOCALTIME LOCALTIMESTAMP UTC_DATE UTC_TIME UTC_TIMESTAMP CURRENT_USER
  CURRENT_ROLE TIDB_CURRENT_TSO
`)
const RESERVED_FUNCTIONS = words("CHAR CONVERT DATABASE IF INSERT INTERVAL LEFT MOD REPEAT REPLACE RIGHT VALUES")
const WINDOW_FUNCTIONS = words(
  "ROW_NUMBER RANK DENSE_RANK CUME_DIST PERCENT_RANK NTILE LEAD LAG FIRST_VALUE LAST_VALUE NTH_VALUE",
)
const AGGREGATES = words(`
  COUNT SUM AVG MIN MAX GROUP_CONCAT BIT_AND BIT_OR BIT_XOR STD STDDEV STDDEV_POP STDDEV_SAMP VARIANCE VAR_POP VAR_SAMP
  JSON_ARRAYAGG JSON_OBJECTAGG APPROX_COUNT_DISTINCT APPROX_PERCENTILE
`)
const AGGREGATE_SYNONYMS: Readonly<Record<string, string>> = {
  std: "stddev_pop",
  stddev: "stddev_pop",
  variance: "var_pop",
}

export function parseTimeUnit(cursor: Cursor): Expression {
  const unit = cursor.peek().key.replace(/^SQL_TSI_/, "")
  if (!TIME_UNITS.has(unit)) cursor.fail("a unit of time, such as DAY")
  cursor.next()
  return keyword(unit)
}

function after(cursor: Cursor, separator: string): Expression {
  cursor.expect(separator)
  return parseExpression(cursor)
}

function parseCast(cursor: Cursor, name: string): Expression {
  const args = [parseExpression(cursor)]
  if (name === "convert" && cursor.accept("USING")) return { kind: "convert", charset: cursor.charsetName(), args }
  cursor.expect(name === "cast" ? "AS" : ",")
  return { kind: "cast", type: parseCastType(cursor), array: cursor.accept("ARRAY"), args }
}

function parseDateArithmetic(cursor: Cursor, name: string): Expression {
  const date = parseExpression(cursor)
  cursor.expect(",")
  const inDays = !name.startsWith("date_") && !atInterval(cursor)
  const interval = inDays ? [parseExpression(cursor), keyword("DAY")] : parseInterval(cursor)
  return call(name.includes("add") ? "date_add" : "date_sub", date, ...interval)
}

function parseSubstring(cursor: Cursor): Expression {
  const text = parseExpression(cursor)
  const lengthSeparator = cursor.expectOneOf(",", "FROM") === "," ? "," : "FOR"
  const start = parseExpression(cursor)
  return call("substring", text, start, ...(cursor.accept(lengthSeparator) ? [parseExpression(cursor)] : []))
}

function parseTrim(cursor: Cursor): Expression {
  const side = cursor.acceptOneOf("BOTH", "LEADING", "TRAILING")
  if (side === undefined) {
    const first = parseExpression(cursor)
    return cursor.at("FROM") ? call("trim", after(cursor, "FROM"), first) : call("trim", first)
  }
  const removed: Expression = cursor.at("FROM") ? { kind: "string", value: " " } : parseExpression(cursor)
  return call("trim", after(cursor, "FROM"), removed, keyword(side))
}

function parseChar(cursor: Cursor): Expression {
  const codes = parseExpressions(cursor)
  const charset: Expression = cursor.accept("USING") ? keyword(cursor.charsetName()) : { kind: "null" }
  return { kind: "function", name: "char_func", args: [...codes, charset] }
}

function parseWeightString(cursor: Cursor, name: string): Expression {
  const text = parseExpression(cursor)
  return cursor.at("AS") ? cursor.refuse("WEIGHT_STRING(... AS ...)") : call(name, text)
}

function parsePosition(cursor: Cursor): Expression {
  return call("locate", parseArithmetic(cursor), after(cursor, "IN"))
}

function parseUnitFirst(cursor: Cursor, name: string): Expression {
  return call(name, parseTimeUnit(cursor), after(cursor, ","), after(cursor, ","))
}

/** The functions whose arguments are not a plain list. Each reads what is between the parentheses. */
const SPECIAL_FORMS: ReadonlyMap<string, (cursor: Cursor, name: string) => Expression> = new Map(
  Object.entries({
    cast: parseCast,
    convert: parseCast,
    date_add: parseDateArithmetic,
    date_sub: parseDateArithmetic,
    adddate: parseDateArithmetic,
    subdate: parseDateArithmetic,
    substring: parseSubstring,
    substr: parseSubstring,
    trim: parseTrim,
    char: parseChar,
    weight_string: parseWeightString,
    position: parsePosition,
    timestampadd: parseUnitFirst,
    timestampdiff: parseUnitFirst,
    extract: (cursor: Cursor) => call("extract", parseTimeUnit(cursor), after(cursor, "FROM")),
    get_format: (cursor: Cursor) =>
      call("get_format", keyword(cursor.expectOneOf("DATE", "DATETIME", "TIME", "TIMESTAMP")), after(cursor, ",")),
  }),
)

function parseAggregate(cursor: Cursor, name: string): Expression {
  const aggregate = cursor.parenthesized(() => {
    const distinct = cursor.acceptOneOf("DISTINCT", "DISTINCTROW") !== undefined
    cursor.accept("ALL")
    const args = name === "count" && !distinct && cursor.accept("*") ? [] : [parseExpression(cursor)]
    const several = /^(group_concat|json_objectagg|approx_)/.test(name) || (name === "count" && distinct)
    while (several && cursor.accept(",")) args.push(parseExpression(cursor))
    const orderBy = name === "group_concat" ? parseOrderBy(cursor) : []
    const separator = name === "group_concat" && cursor.accept("SEPARATOR") ? cursor.string() : undefined
    return { kind: "aggregate", name, distinct, args, orderBy, separator } as const
  })
  if (!cursor.at("OVER")) return aggregate
  if (aggregate.distinct) cursor.refuse("DISTINCT in a window function")
  if (name === "group_concat" || name.startsWith("approx_")) cursor.refuse(`${name.toUpperCase()} as a window function`)
  return { kind: "window", name, args: aggregate.args, over: parseOver(cursor) }
}

function parseWindowFunction(cursor: Cursor, name: string): Expression {
  const args = cursor.optionalList(() => parseExpression(cursor))
  cursor.accept("FROM", "FIRST")
  if (cursor.at("FROM", "LAST")) cursor.refuse("FROM LAST in a window function")
  cursor.accept("RESPECT", "NULLS")
  if (cursor.at("IGNORE", "NULLS")) cursor.refuse("IGNORE NULLS in a window function")
  return { kind: "window", name, args, over: parseOver(cursor) }
}

export function atFunction(cursor: Cursor): boolean {
  const { key } = cursor.peek()
  if (WITHOUT_PARENTHESES.has(key)) return true
  return cursor.peek(1).key === "(" && (cursor.atName() || RESERVED_FUNCTIONS.has(key) || WINDOW_FUNCTIONS.has(key))
}

export function parseFunction(cursor: Cursor): Expression {
  const { key, value } = cursor.next()
  const name = value.toLowerCase()
  if (!cursor.at("(")) return call(name)
  if (AGGREGATES.has(key)) return parseAggregate(cursor, AGGREGATE_SYNONYMS[name] ?? name)
  if (WINDOW_FUNCTIONS.has(key)) return parseWindowFunction(cursor, name)
  const special = SPECIAL_FORMS.get(name)
  if (special !== undefined) return cursor.parenthesized(() => special(cursor, name))
  return { kind: "function", name, args: cursor.optionalList(() => parseExpression(cursor)) }
}
