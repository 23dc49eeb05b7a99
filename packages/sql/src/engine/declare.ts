import type { Plan } from "../plan/plan.js"
import { outputOf } from "../plan/traverse.js"
import type { Carriers } from "./sql/carriers.js"

/** Tells `carriers` of the columns that a node defines. Its inputs must have been declared. */
export function declareCarriers(plan: Plan, carriers: Carriers): void {
  switch (plan._tag) {
    case "Scan":
      for (const { column } of plan.columns) carriers.declareStored(column)
      for (const { column, value } of plan.aggregate?.keys ?? []) carriers.declareComputed(column, value)
      for (const { column, value } of plan.aggregate?.aggregates ?? []) carriers.declareAggregate(column, value)
      break
    case "FileScan":
      if (plan.format !== "parquet") for (const { column } of plan.columns) carriers.declareStored(column)
      break
    case "Recursion":
    case "CteScan":
      for (const column of plan.columns) carriers.declareStored(column)
      break
    case "Values":
      for (const row of plan.rows)
        for (const [at, value] of row.entries()) carriers.declareComputed(plan.columns[at]!, value)
      break
    case "Project":
    case "SharedScan":
      for (const { column, value } of plan.columns) carriers.declareComputed(column, value)
      break
    case "Aggregate":
      for (const { column, value } of plan.keys) carriers.declareComputed(column, value)
      for (const { column, value } of plan.aggregates) carriers.declareAggregate(column, value)
      break
    case "Window":
      for (const { column, value } of plan.calls) carriers.declareAggregate(column, value)
      break
    case "SetOperation":
      for (const input of plan.inputs) {
        for (const [at, value] of outputOf(input).entries()) carriers.declareComputed(plan.columns[at]!, value)
      }
      break
  }
}
