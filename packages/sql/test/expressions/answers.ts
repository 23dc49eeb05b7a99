/** An expression's answer over the mixed table, from TiDB and from us, in one form. */
import { aggregate, compileAggregate } from "#core/expr/aggregates"
import { compile } from "#core/expr/compile"
import { kindOf } from "#core/types/types"
import { valueToText } from "#core/values/format"
import { textToBytes } from "#core/values/text"
import { TimeZone } from "#core/values/time-zone"
import { parseTableExpression } from "#sql/bind/table-expression"
import { askTidb } from "../support/live.js"
import { AGGREGATES } from "./generate.js"
import { columns, rowsIn } from "./mixed-table.js"

export const FIXTURE = new URL("../../../../fixtures/function-answers.jsonl.gz", import.meta.url)

/** `now` is in seconds. It matters because a TIME becomes a DATETIME on the current day. */
export const sessionStatements = (zone, now) => [`SET time_zone = '${zone}'`, `SET timestamp = ${now}`]

const PROTOCOL_TYPES = {
  4: "float",
  5: "double",
  6: "null",
  7: "datetime",
  10: "date",
  11: "time",
  12: "datetime",
  245: "json",
}

function tidbType({ columnType, flags, decimals, characterSet }) {
  if ([1, 2, 3, 8, 9, 13, 16].includes(columnType)) return flags & 32 ? "unsigned" : "signed"
  if (columnType === 246) return `decimal(${decimals})`
  return PROTOCOL_TYPES[columnType] ?? (characterSet === 63 ? "bytes" : "text")
}

function ourType(type) {
  const kind = kindOf(type)
  if (kind === "integer") return type.unsigned ? "unsigned" : "signed"
  if (kind === "decimal") return `decimal(${type.scale < 0 ? 31 : type.scale})`
  if (kind === "enum" || kind === "set" || kind === "vector") return "text"
  return kind === "text" || kind === "bytes" ? kind : type.name.replace("timestamp", "datetime")
}

const aggregateIn = (sql) => new RegExp(`^(${AGGREGATES.join("|")})\\((DISTINCT )?(.*)\\)$`).exec(sql)

export async function tidbAnswer(tidb, sql) {
  try {
    const { fields, rows } = await askTidb(tidb, `SELECT ${sql} FROM mixed${aggregateIn(sql) ? "" : " ORDER BY id"}`)
    return { type: tidbType(fields[0]), cells: rows.flat() }
  } catch (error) {
    if (error.errno === undefined) throw error
    return { error: error.message }
  }
}

const read = (column) => (row) => row[column.id]

function evaluate(sql, env, rows) {
  const [, name, distinct, argument = sql] = aggregateIn(sql) ?? []
  const expr = parseTableExpression(argument, columns, env)
  if (name === undefined) return [expr.type, rows.map(compile(expr, env, read))]
  const call = aggregate(name, [expr], { distinct: distinct !== undefined })
  const accumulator = compileAggregate(call, env, read)()
  for (const row of rows) accumulator.add(row)
  return [call.type, [accumulator.result()]]
}

export function ourAnswers(zone, now) {
  const env = { timeZone: TimeZone.parse(zone), now: now * 1000 }
  const rows = rowsIn(env)
  return (sql) => {
    try {
      const [type, values] = evaluate(sql, env, rows)
      // As a client would decode the bytes.
      const cells = values
        .map((value) => valueToText(value, type))
        .map((text) => text && Buffer.from(textToBytes(text)).toString())
      return { type: ourType(type), cells }
    } catch (error) {
      if (error._tag === undefined) throw new Error(`${sql} crashed`, { cause: error })
      return { error: error.message, refused: error._tag === "Unsupported" }
    }
  }
}

/** Go and V8 each have their own approximations of these, which may differ in the last digits. */
const APPROXIMATE = /\b(EXP|LN|LOG\d*|POW|A?SIN|A?COS|A?TAN2?|COT|VAR_\w+|STDDEV_\w+)\(/

const isClose = (a, b) => a !== null && b !== null && Math.abs(a - b) <= 1e-12 * Math.max(1, Math.abs(a))

/** TiDB prints some times without the zeros that their column's type calls for. We always print those. */
const withoutZeros = (cell, type) =>
  /time|date|double/.test(type) ? cell?.replace(/(?<=\.\d*[1-9])0+$|\.0+$/, "").replace(/ 00:00:00$/, "") : cell

/** TiDB fails by mistake: on an empty string, on a tiny number of seconds or minus zero, and on an ENUM or SET. */
const TIDB_FAULTS = /REGEXP_INSTR.*Index out of bounds|MAKETIME.*(\de-\d|:-0)|JSON_ARRAYAGG.*unsupported second/

/** Over some 292 years TiDB's count of nanoseconds wraps around, and its TIMEDIFF may get the wrong sign. */
const isWrapped = (sql, a, b) => sql.includes("TIMEDIFF") && [a, b].every((cell) => /^-?838:59:59/.test(cell))

/** What differs between two answers, or undefined. A refusal is not a different answer. */
export function difference(sql, theirs, ours) {
  if (ours.refused || (theirs.error !== undefined && ours.error !== undefined)) return undefined
  if (theirs.error !== undefined)
    return TIDB_FAULTS.test(sql + theirs.error) ? undefined : `TiDB fails: ${theirs.error}`
  if (ours.error !== undefined) return `we fail: ${ours.error}`
  const row = theirs.cells.findIndex(
    (cell, i) =>
      withoutZeros(cell, ours.type) !== withoutZeros(ours.cells[i], ours.type) &&
      !isWrapped(sql, cell, ours.cells[i]) &&
      !(APPROXIMATE.test(sql) && isClose(cell, ours.cells[i])),
  )
  if (row >= 0) return `row ${row}: TiDB ${JSON.stringify(theirs.cells[row])}, ours ${JSON.stringify(ours.cells[row])}`
  const allNull = theirs.cells.every((cell) => cell === null)
  // TiDB declares the greatest of some dates a DATETIME, though it prints a date.
  const datesOnly = /GREATEST|LEAST/.test(sql) && ours.type === "date"
  return theirs.type === ours.type || allNull || datesOnly ? undefined : `type: TiDB ${theirs.type}, ours ${ours.type}`
}
