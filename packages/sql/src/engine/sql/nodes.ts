import type { ColumnRef, Expr } from "#core/expr/expr"
import type { Aggregate, Join, Plan } from "../../plan/plan.js"
import { inputsOf, outputIds, outputOf, usesOnly } from "../../plan/traverse.js"
import { aggregateSql, orderSql, sortKeySql, windowSql } from "./aggregates.js"
import { columnSql, type ExpressionSql, type Sql, whenAll } from "./expressions.js"

/** Writes one node, given its inputs as items of a FROM clause. */
export type NodeSql = (inputs: ReadonlyArray<string>) => string

/** SQL has no rows without columns. */
export const selectList = (items: ReadonlyArray<string>): string =>
  items.length > 0 ? items.join(", ") : "NULL AS nothing"

export const columnList = (columns: ReadonlyArray<ColumnRef>): string => selectList(columns.map(columnSql))

const MAX_LIMIT = 2n ** 61n

/** A SELECT for the node, if DuckDB can run all of its expressions. Its columns are named by id. */
export function nodeSql(plan: Plan, sql: ExpressionSql): NodeSql | undefined {
  const output = columnList(outputOf(plan))
  const from = (text: Sql, build: (text: string, input: string) => string): NodeSql | undefined =>
    text === undefined ? undefined : ([input]) => build(text, input!)
  switch (plan._tag) {
    case "Filter":
      return from(conditionSql(plan.conditions, sql), (where, input) => `SELECT ${output} FROM ${input} WHERE ${where}`)
    case "Project": {
      const items = plan.columns.map(({ column, value }) => named(sql.valueFor(value, column), column))
      return from(whenAll(items, selectList), (list, input) => `SELECT ${list} FROM ${input}`)
    }
    case "Window": {
      const items = plan.calls.map((call) => named(windowSql(call, sql), call.column))
      const list = whenAll([...outputOf(plan.input).map(columnSql), ...items], selectList)
      return from(list, (all, input) => `SELECT ${all} FROM ${input}`)
    }
    case "Sort": {
      const tieBreak = plan.stable ? ", row_number() OVER ()" : ""
      return from(
        orderSql(plan.keys, sql),
        (order, input) => `SELECT ${output} FROM ${input} ORDER BY ${order}${tieBreak}`,
      )
    }
    case "Limit": {
      const [count, offset] = [plan.count, plan.offset].map((n) => (n < MAX_LIMIT ? n : MAX_LIMIT))
      const limit = `LIMIT ${count} OFFSET ${offset}`
      // An ORDER BY holds only for a LIMIT of the same SELECT.
      const sorted = plan.input._tag === "Sort" ? nodeSql(plan.input, sql) : undefined
      return (inputs) => `${sorted ? sorted(inputs) : `SELECT ${output} FROM ${inputs[0]}`} ${limit}`
    }
    case "SetOperation":
      return (inputs) =>
        inputs
          .map((input, at) => {
            const own = outputOf(plan.inputs[at]!)
            const items = plan.columns.map((column, n) => named(sql.valueFor(own[n]!, column), column)!)
            return `SELECT ${selectList(items)} FROM ${input}`
          })
          .join(" UNION ALL ")
    case "Aggregate":
      return groupSql(plan, sql)
    case "Join":
      return joinSql(plan, sql)
    default:
      return undefined
  }
}

const isInner = (plan: Plan): plan is Join & { readonly kind: "inner" } => plan._tag === "Join" && plan.kind === "inner"

/** The plans that `nodeSql` wants as inputs. Inner joins share one FROM clause, so that DuckDB can reorder them. */
export function sqlInputsOf(plan: Plan): Array<Plan> {
  if (plan._tag === "Limit" && plan.input._tag === "Sort") return [plan.input.input]
  return inputsOf(plan).flatMap((input) => (isInner(plan) && isInner(input) ? sqlInputsOf(input) : [input]))
}

const innerConditions = (plan: Plan): Array<Expr> =>
  isInner(plan) ? [...innerConditions(plan.left), ...innerConditions(plan.right), ...plan.conditions] : []

const named = (value: Sql, column: ColumnRef): Sql => value && `${value} AS ${columnSql(column)}`

const conditionSql = (conditions: ReadonlyArray<Expr>, sql: ExpressionSql): Sql =>
  whenAll(
    conditions.map((condition) => sql.truth(condition)),
    (parts) => parts.join(" AND ") || "true",
  )

function groupSql({ keys, aggregates }: Aggregate, sql: ExpressionSql): NodeSql | undefined {
  const groupKeys = keys.map(({ value }) => sortKeySql(value, sql))
  const items = [
    ...keys.map(({ column, value }, at) => {
      const shown = sql.valueFor(value, column)
      return named(shown === groupKeys[at] ? shown : shown && `first(${shown})`, column)
    }),
    ...aggregates.map(({ column, value }) => named(aggregateSql(column, value, sql), column)),
  ]
  const list = whenAll(items, (all) => all.join(", ") || "count(*) AS nothing")
  const grouping = whenAll(groupKeys, (all) => (all.length > 0 ? ` GROUP BY ${all.join(", ")}` : ""))
  if (list === undefined || grouping === undefined) return undefined
  return ([input]) => `SELECT ${list} FROM ${input}${grouping}`
}

function joinSql(plan: Join, sql: ExpressionSql): NodeSql | undefined {
  const on = conditionSql(isInner(plan) ? innerConditions(plan) : plan.conditions, sql)
  if (on === undefined) return undefined
  const output = columnList(outputOf(plan))
  const besideLeft = (items: ReadonlyArray<string>): string =>
    selectList([...outputOf(plan.left).map(columnSql), ...items])
  switch (plan.kind) {
    case "inner":
      return (inputs) => `SELECT ${output} FROM ${inputs.join(", ")} WHERE ${on}`
    case "mark": {
      const mark = markSql(plan, on, sql)
      return (
        mark &&
        (([left, right]) => {
          const value = `(${mark([right!])})::${sql.carriers.of(plan.mark!)}`
          return `SELECT ${besideLeft([named(value, plan.mark!)!])} FROM ${left}`
        })
      )
    }
    case "single": {
      const names = outputOf(plan.right).map(columnSql)
      const packed = `struct_pack(${["found := true", ...names].join(", ")})`
      const list = besideLeft(names.map((name) => `partner.${name} AS ${name}`))
      return ([left, right]) =>
        `SELECT ${list} FROM (SELECT *, (SELECT ${packed} FROM ${right} WHERE ${on}) AS partner FROM ${left})`
    }
    default:
      return ([left, right]) => `SELECT ${output} FROM ${left} ${plan.kind.toUpperCase()} JOIN ${right} ON ${on}`
  }
}

function markSql({ test, left, right }: Join, on: string, sql: ExpressionSql): NodeSql | undefined {
  if (!test) return ([input]) => `EXISTS (SELECT 1 FROM ${input} WHERE ${on})`
  const truth = sql.truth(test)
  if (truth === undefined) return undefined
  if (test._tag === "Call" && test.name === "eq") {
    const [needle, item] = sql.comparable(test)
    const isIn = usesOnly(test.args[0]!, outputIds(left)) && usesOnly(test.args[1]!, outputIds(right))
    if (isIn) return ([input]) => `${needle} IN (SELECT ${item} FROM ${input} WHERE ${on})`
  }
  // Named in a subquery of its own, because an aggregate of outer columns alone would belong to the outer query.
  return ([input]) =>
    `SELECT CASE WHEN bool_or(holds) THEN true WHEN count(*) = count(holds) THEN false END ` +
    `FROM (SELECT ${truth} AS holds FROM ${input} WHERE ${on})`
}
