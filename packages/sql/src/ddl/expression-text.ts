import { Unsupported } from "#core/errors"
import type { ColumnName, DataType, Expression } from "../syntax/ast.js"
import { quoteName } from "../syntax/quote.js"

/** TiDB spells the expressions of partitioning in one way, and those of columns, indexes and checks in another. */
export type Spelling = "column" | "partition"

const PREFIXES: Readonly<Record<string, string>> = { negate: "-", positive: "+", "~": "~", "!": "!", NOT: "NOT " }

export const plainString = (text: string): string => `'${text.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`

function castTypeText({ name, length, scale, unsigned, charset }: DataType): string {
  if (name === "bigint") return unsigned ? "UNSIGNED" : "SIGNED"
  const size = length === undefined ? "" : `(${length}${scale === undefined ? "" : `, ${scale}`})`
  return `${name.toUpperCase()}${size}${charset === undefined ? "" : ` CHARSET ${charset}`}`
}

/** An expression as TiDB stores it in a table's definition. */
export function expressionText(expression: Expression, spelling: Spelling): string {
  const word = (text: string) => (spelling === "column" ? text.toLowerCase() : text.toUpperCase())
  const text = (node: Expression) => expressionText(node, spelling)
  const args = "args" in expression ? expression.args.map(text) : []
  const [first, second, third] = args
  switch (expression.kind) {
    case "null":
      return word("NULL")
    case "boolean":
      return word(String(expression.value))
    case "number":
      return expression.text
    case "string":
      return word(`_${expression.charset ?? "utf8mb4"}`) + plainString(expression.value)
    case "hex":
    case "bits":
      return `${expression.charset ? `_${expression.charset} ` : ""}${expression.kind === "hex" ? "x" : "b"}'${expression.digits.toLowerCase()}'`
    case "temporal":
      return `${word(expression.type)} ${plainString(expression.text)}`
    case "keyword":
      return word(expression.word)
    case "column":
      return quoteName(expression.name)
    case "parentheses":
      return `(${first})`
    case "row":
      return `${word("ROW")}(${args.join(",")})`
    case "operator": {
      const { operator } = expression
      if (args.length === 1) return `${word(PREFIXES[operator]!)}${first}`
      const spaced = spelling === "column" || /\w/.test(operator)
      const joined = args.join(spaced ? ` ${word(operator)} ` : operator)
      return spelling === "partition" ? `(${joined})` : joined
    }
    case "predicate": {
      const { predicate, negated } = expression
      if (predicate.startsWith("IS")) return `${first} ${word(negated ? predicate.replace(" ", " NOT ") : predicate)}`
      const head = `${first} ${word(`${negated ? "NOT " : ""}${predicate}`)}`
      if (predicate === "IN") return `${head} (${args.slice(1).join(",")})`
      if (predicate === "BETWEEN") return `${head} ${second} ${word("AND")} ${third}`
      return `${head} ${second}${expression.escape ? ` ${word("ESCAPE")} ${plainString(expression.escape)}` : ""}`
    }
    case "case": {
      const operand = expression.hasOperand ? args.splice(0, 1) : []
      const lead = (index: number) => word(index % 2 === 1 ? "THEN" : index === args.length - 1 ? "ELSE" : "WHEN")
      return [word("CASE"), ...operand, ...args.map((arg, index) => `${lead(index)} ${arg}`), word("END")].join(" ")
    }
    case "cast":
      return `${word("CAST")}(${first} ${word(`AS ${castTypeText(expression.type)}${expression.array ? " ARRAY" : ""}`)})`
    case "convert":
      return `${word("CONVERT")}(${first} ${word("USING")} ${expression.charset})`
    case "collate":
      return `${first} ${word("COLLATE")} ${expression.collation}`
    case "function":
      return callText(expression.name, args, word)
    default:
      throw new Unsupported({ construct: `a ${expression.kind} in a table's definition` })
  }
}

function callText(name: string, args: ReadonlyArray<string>, word: (text: string) => string): string {
  const [first, second, third] = args
  if (name === "date_add" || name === "date_sub")
    return `${word(name)}(${first}, ${word("INTERVAL")} ${second} ${third})`
  if (name === "extract") return `${word(name)}(${first} ${word("FROM")} ${second})`
  if (name === "trim" && second) return `${word(name)}(${third ? `${third} ` : ""}${second} ${word("FROM")} ${first})`
  if (name === "json_memberof") return `${first} ${word("MEMBER OF")} (${second})`
  if (name !== "char_func") return `${word(name)}(${args.join(", ")})`
  return `${word("CHAR")}(${args.slice(0, -1).join(", ")}${args.at(-1) === word("NULL") ? "" : ` ${word("USING")} ${args.at(-1)}`})`
}

/** The columns that an expression names, in lower case and each once. */
export function namedColumns(expression: Expression): Array<string> {
  const all = (node: Expression): Array<ColumnName> =>
    node.kind === "column" ? [node] : "args" in node ? node.args.flatMap(all) : []
  return [...new Set(all(expression).map(({ name }) => name.toLowerCase()))]
}
