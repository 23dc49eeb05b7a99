/** Expressions as people read them, for EXPLAIN and for messages. The text is not meant to be parsed. */
import { kindOf, typeToSql } from "../types/types.js"
import { valueToText } from "../values/format.js"
import type { AggregateCall, Call, Expr, Literal } from "./expr.js"
import { functionNamed } from "./functions/table.js"
import { isNumeric } from "./typing.js"

const MAX_ITEMS_SHOWN = 10

const SUFFIXES: Readonly<Record<string, string>> = { isnull: "IS NULL", istrue: "IS TRUE", isfalse: "IS FALSE" }

function printLiteral({ value, type }: Literal): string {
  const text = valueToText(value, type)
  if (text === null) return "NULL"
  return isNumeric(type) || kindOf(type) === "bytes" ? text : `'${text.replaceAll("'", "''")}'`
}

function printList(items: ReadonlyArray<Expr>): string {
  const shown = items.slice(0, MAX_ITEMS_SHOWN).map(printExpr).join(", ")
  return items.length > MAX_ITEMS_SHOWN ? `${shown}, and ${items.length - MAX_ITEMS_SHOWN} more` : shown
}

const isOperation = (expr: Expr): boolean =>
  expr._tag === "Call" &&
  (functionNamed(expr.name).definition.operator !== undefined || expr.name === "in" || expr.name in SUFFIXES)

const printOperand = (expr: Expr): string => (isOperation(expr) ? `(${printExpr(expr)})` : printExpr(expr))

function printCase({ args }: Call): string {
  const word = (i: number): string => (i % 2 === 1 ? "THEN" : i === args.length - 1 ? "ELSE" : "WHEN")
  return `CASE ${args.map((arg, i) => `${word(i)} ${printExpr(arg)}`).join(" ")} END`
}

function printCall(node: Call): string {
  const { name, args } = node
  const first = args[0]!
  const { operator } = functionNamed(name).definition
  if (name in SUFFIXES) return `${printOperand(first)} ${SUFFIXES[name]}`
  switch (name) {
    case "cast":
      return `CAST(${printExpr(first)} AS ${typeToSql(node.type)})`
    case "from_binary":
    case "convert":
      return `CONVERT(${printExpr(first)} USING ${node.type.charset})`
    case "case":
      return printCase(node)
    case "in":
      return `${printOperand(first)} IN (${printList(args.slice(1))})`
    case "truth":
    case "json_member":
      return printExpr(first)
    case "like":
    case "ilike": {
      const code = args[2]?._tag === "Literal" ? Number(args[2].value) : 92
      const escaped = code === 92 ? "" : ` ESCAPE '${String.fromCharCode(code)}'`
      return `${printOperand(first)} ${operator} ${printOperand(args[1]!)}${escaped}`
    }
    default:
      if (operator === undefined) return `${name.toUpperCase()}(${printList(args)})`
      return args.length === 1 ? `${operator}${printOperand(first)}` : args.map(printOperand).join(` ${operator} `)
  }
}

export const printExpr = (expr: Expr): string =>
  expr._tag === "Column" ? expr.name : expr._tag === "Literal" ? printLiteral(expr) : printCall(expr)

export function printAggregate({ name, args, distinct, orderBy = [] }: AggregateCall): string {
  const keys = orderBy.map((key) => `${printExpr(key.expr)}${key.descending ? " DESC" : ""}`)
  const order = keys.length > 0 ? ` ORDER BY ${keys.join(", ")}` : ""
  return `${name.toUpperCase()}(${distinct ? "DISTINCT " : ""}${args.length === 0 ? "*" : printList(args)}${order})`
}
