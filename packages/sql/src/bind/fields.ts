import { Unsupported } from "#core/errors"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { classOf } from "#core/expr/typing"
import type { ColumnName, Expression, Field } from "../syntax/ast.js"
import { invalid } from "./context.js"
import { databaseOf, type Scope, sameName, use } from "./scope.js"

/** One column of the select list, with stars expanded. */
export interface SelectItem {
  /** The name of the result column. */
  readonly name: string
  readonly alias: string | undefined
  readonly expression: Expression
  /** Set for a column from a star, which needs no resolving. */
  readonly column?: ColumnRef
  /** Set for a plain column of a table or view. */
  readonly database: string | undefined
}

export function unwrap(expression: Expression): Expression {
  const wrapped =
    expression.kind === "parentheses" || (expression.kind === "operator" && expression.operator === "positive")
  return wrapped ? unwrap(expression.args[0]!) : expression
}

/** As TiDB names a column that has no alias. */
function defaultName(expression: Expression, text: string): string {
  const inner = unwrap(expression)
  if (inner.kind === "column") return inner.name
  if (inner.kind === "string") return (inner.label ?? inner.value).replace(/^[\p{C}\p{Z}]+/u, "")
  if (inner.kind === "null") return "NULL"
  if (inner.kind === "boolean") return inner.value ? "TRUE" : "FALSE"
  return inner.kind === "number" ? inner.text : text
}

export function expandFields(fields: ReadonlyArray<Field>, scope: Scope): Array<SelectItem> {
  return fields.flatMap((field): Array<SelectItem> => {
    if (field.kind === "field") {
      const { expression, alias, text } = field
      const inner = unwrap(expression)
      const [found] = inner.kind === "column" ? scope.candidates(inner) : []
      const database = found && databaseOf(found)
      return [{ name: alias || defaultName(expression, text), alias: alias || undefined, expression, database }]
    }
    return scope.star(field.table).map((found) => {
      const column = use(found)
      const expression = { kind: "column", table: found.table.name, name: column.name } as const
      return { name: column.name, alias: undefined, expression, column, database: databaseOf(found) }
    })
  })
}

/** TiDB prints a computed double with a fixed number of digits, but not once it has become a subquery's column. */
export function asPrinted(value: Expr, { expression }: SelectItem): Expr {
  const isFixed = classOf(value.type) === "real" && value.type.length < 0 && value.type.scale > 0
  const isPlain = isFixed && value._tag === "Column" && unwrap(expression).kind === "column"
  return isPlain ? { ...value, type: { ...value.type, scale: -1 } } : value
}

/** Whether two names can mean one column, as far as their spelling tells. */
export function mayBeSameColumn(a: ColumnName, b: ColumnName): boolean {
  return sameName(a.name, b.name) && (a.table === undefined || b.table === undefined || sameName(a.table, b.table))
}

/** The position of the item that a name without a table refers to. `throughAliases` looks at the aliased columns. */
export function findItem(
  items: ReadonlyArray<SelectItem>,
  name: ColumnName,
  throughAliases = false,
): number | undefined {
  if (name.table !== undefined) return undefined
  let found: { readonly index: number; readonly column: ColumnName } | undefined
  for (const [index, { alias, expression, name: label }] of items.entries()) {
    const ownName = expression.kind === "column" ? expression.name : alias === undefined ? label : undefined
    if (!sameName(throughAliases ? ownName : (alias ?? ownName), name.name)) continue
    if (expression.kind !== "column") return index
    if (found !== undefined && !mayBeSameColumn(found.column, expression))
      throw invalid(`Column '${name.name}' is ambiguous`)
    found ??= { index, column: expression }
  }
  return found?.index
}

/** The position in the select list that `ORDER BY 2` or `GROUP BY 2` means; undefined for any other key. */
export function positionOf(key: Expression, count: number, clause: string): number | undefined {
  if (key.kind === "parameter") {
    throw new Unsupported({ construct: `a parameter as a key of ${clause}`, advice: "Pass a column as Sql.name(...)" })
  }
  const text = key.kind === "number" ? key.text : key.kind === "boolean" ? String(Number(key.value)) : ""
  if (!/^\d+$/.test(text)) return undefined
  if (Number(text) < 1 || Number(text) > count) throw invalid(`Unknown column '${text}' in ${clause}`)
  return Number(text) - 1
}

/** Whether an expression holds an aggregate or window function of its own query. */
export function holds(kind: "aggregate" | "window", expression: Expression): boolean {
  if (expression.kind === kind) return true
  if (!("args" in expression)) return false
  const over = expression.kind === "window" && typeof expression.over !== "string" ? expression.over : undefined
  const keys = over === undefined ? [] : [...over.partitionBy, ...over.orderBy.map((item) => item.expression)]
  return expression.args.some((arg) => holds(kind, arg)) || keys.some((key) => holds(kind, key))
}
