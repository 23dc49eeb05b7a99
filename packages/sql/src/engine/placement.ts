import type { Plan } from "../plan/plan.js"
import { memoized } from "../plan/traverse.js"
import type { Carriers } from "./sql/carriers.js"
import { ExpressionSql } from "./sql/expressions.js"
import { type NodeSql, nodeSql } from "./sql/nodes.js"

const isSorted = (plan: Plan): boolean =>
  plan._tag === "Sort" ||
  ((plan._tag === "Filter" || plan._tag === "Project" || plan._tag === "Limit" || plan._tag === "With") &&
    isSorted(plan.input))

/** Decides where each node runs: in DuckDB, or on the stream of chunks in this process. */
export class Placement {
  readonly sql: ExpressionSql

  constructor(carriers: Carriers) {
    this.sql = new ExpressionSql(carriers)
  }

  readonly nodeSql: (plan: Plan) => NodeSql | undefined = memoized((plan) => nodeSql(plan, this.sql))

  /** Whether a node runs in DuckDB even when its rows are wanted here. */
  readonly inDatabase: (plan: Plan) => boolean = memoized((plan): boolean => {
    switch (plan._tag) {
      case "Scan":
      case "Values":
      case "Recursion":
      case "CteScan":
      case "SetOperation":
        return false
      case "FileScan":
        return plan.format === "parquet"
      case "SharedScan":
      case "KeySource":
        return true
      case "With":
        return this.inDatabase(plan.input) && !isSorted(plan.input)
      case "Limit":
        return this.inDatabase(plan.input) && (plan.input._tag === "Sort" || !isSorted(plan.input))
      case "Filter":
      case "Project":
        return this.inDatabase(plan.input) && !isSorted(plan.input) && this.nodeSql(plan) !== undefined
      case "Aggregate": {
        const needsNoMemory = plan.keys.length === 0 && !plan.aggregates.some(({ value }) => value.distinct)
        return (!needsNoMemory || this.inDatabase(plan.input)) && this.nodeSql(plan) !== undefined
      }
      default:
        return this.nodeSql(plan) !== undefined
    }
  })

  /** Whether a node runs in DuckDB when its rows are wanted there. */
  joinsQuery(plan: Plan): boolean {
    if (this.inDatabase(plan) || plan._tag === "With") return true
    // Dropping columns before staging is free.
    if (plan._tag === "Project" && plan.columns.every(({ value }) => value._tag === "Column")) {
      return this.inDatabase(plan.input) && this.nodeSql(plan) !== undefined
    }
    const mayMove = plan._tag === "Filter" || plan._tag === "Project" || plan._tag === "SetOperation"
    return mayMove && this.nodeSql(plan) !== undefined
  }
}
