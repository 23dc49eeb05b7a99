import type { AggregateCall, ColumnRef, Expr, SortKey } from "#core/expr/expr"
import { hasMembers, kindOf } from "#core/types/types"
import type { Defined, FrameBound, WindowCall } from "../../plan/relation.js"
import { hasSkewedEdge } from "../operators/window-frames.js"
import { type ExpressionSql, type Sql, whenAll } from "./expressions.js"

/** NULL is least, as in TiDB. */
export const orderSql = (keys: ReadonlyArray<SortKey>, sql: ExpressionSql): Sql =>
  whenAll(
    keys.map(({ expr }) => sortKeySql(expr, sql)),
    (parts) =>
      parts.map((part, at) => `${part} ${keys[at]!.descending ? "DESC NULLS LAST" : "ASC NULLS FIRST"}`).join(", "),
  )

/** Wrapped, because DuckDB gives bare constants in ORDER BY and GROUP BY a meaning of their own. */
export const sortKeySql = (expr: Expr, sql: ExpressionSql): Sql =>
  whenAll([sql.key(expr)], ([key]) => (expr._tag === "Literal" ? `coalesce(${key})` : key))

/** `over` is a window's clause, which goes before the final cast. */
export function aggregateSql(
  column: ColumnRef,
  { name, args, distinct }: Pick<AggregateCall, "name" | "args" | "distinct">,
  sql: ExpressionSql,
  over = "",
): Sql {
  const carrier = sql.carriers.of(column)
  const finished = (call: Sql): Sql => call && `(${call}${over})::${carrier}`
  const [arg] = args
  if (name === "count") {
    if (!arg) return finished("count(*)")
    const counted = args.map((each) => (distinct ? sql.key(each) : sql.value(each)))
    return whenAll(counted, (parts) => {
      const present = parts.map((part) => `${part} IS NOT NULL`).join(" AND ")
      const value = parts.length === 1 ? parts[0] : `CASE WHEN ${present} THEN row(${parts.join(", ")}) END`
      return finished(`count(${distinct ? "DISTINCT " : ""}${value})`)
    })
  }
  if (!arg) return undefined
  switch (name) {
    case "sum": {
      const scale = arg.type.name === "decimal" ? arg.type.scale : kindOf(arg.type) === "integer" ? 0 : undefined
      const isExact = column.type.name === "decimal" && carrier !== "BLOB" && scale === column.type.scale
      // A window would add doubles in another order than TiDB, which can show in the last digit.
      const isReal = kindOf(arg.type) === "real" && carrier === "DOUBLE" && over === ""
      if (!isExact && !isReal) return undefined
      return whenAll([sql.key(arg)], ([value]) => finished(`sum(${distinct ? "DISTINCT " : ""}${value})`))
    }
    case "min":
    case "max":
      // These two order an ENUM or SET by name, unlike ORDER BY.
      if (hasMembers(arg.type)) return undefined
      return whenAll([sql.valueFor(arg, column), sql.key(arg)], ([value, key]) =>
        finished(key === sql.value(arg) ? `${name}(${value})` : over ? undefined : `arg_${name}(${value}, ${key})`),
      )
    case "first":
      return whenAll([sql.valueFor(arg, column)], ([value]) => finished(`first(${value})`))
    default:
      return undefined
  }
}

const RANKINGS = new Set(["row_number", "rank", "dense_rank", "percent_rank", "cume_dist"])
const OF_ANOTHER_ROW = new Set(["lead", "lag", "first_value", "last_value", "nth_value"])

/** A count of rows that DuckDB can add to a position without overflow. */
const countSql = (expr: Expr): Sql =>
  expr._tag === "Literal" && typeof expr.value === "bigint" && expr.value >= 0n && expr.value < 2n ** 31n
    ? `${expr.value}`
    : undefined

function boundSql(bound: FrameBound, unit: "rows" | "range"): Sql {
  if (!("offset" in bound)) return bound.kind
  return unit === "rows" ? whenAll([countSql(bound.offset)], ([rows]) => `${rows} ${bound.kind}`) : undefined
}

function overSql({ partitionBy, orderBy, frame }: WindowCall, sql: ExpressionSql): Sql {
  const partition = whenAll(
    partitionBy.map((key) => sortKeySql(key, sql)),
    (keys) => keys.join(", "),
  )
  const extent = frame
    ? whenAll(
        [boundSql(frame.start, frame.unit), boundSql(frame.end, frame.unit)],
        ([start, end]) => ` ${frame.unit} BETWEEN ${start} AND ${end}`,
      )
    : ""
  return whenAll(
    [partition, orderSql(orderBy, sql), extent],
    ([keys, order]) => ` OVER (${keys && `PARTITION BY ${keys}`}${order && ` ORDER BY ${order}`}${extent})`,
  )
}

export function windowSql({ column, value: call }: Defined<WindowCall>, sql: ExpressionSql): Sql {
  const { name, args } = call
  const ignoresFrame = RANKINGS.has(name) || name === "ntile" || name === "lead" || name === "lag"
  if (!ignoresFrame && hasSkewedEdge(call)) return undefined
  const over = overSql(ignoresFrame ? { ...call, frame: undefined } : call, sql)
  if (over === undefined) return undefined
  const called = (parts: ReadonlyArray<Sql>): Sql =>
    whenAll(parts, (all) => `(${name}(${all.join(", ")})${over})::${sql.carriers.of(column)}`)
  if (RANKINGS.has(name)) return called([])
  if (name === "ntile") return called(args.map(countSql))
  if (OF_ANOTHER_ROW.has(name))
    return called(args.map((arg, at) => (at === 1 ? countSql(arg) : sql.valueFor(arg, column))))
  return aggregateSql(column, { name, args, distinct: false }, sql, over)
}
