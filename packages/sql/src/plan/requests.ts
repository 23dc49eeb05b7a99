import type { Environment } from "#core/expr/environment"
import type { ReadRequest } from "../read/request.js"
import type { Read } from "./plan.js"
import { outputOf } from "./traverse.js"

export const requestOf = (read: Read, environment: Environment): ReadRequest => ({
  columns: read.columns,
  filters: read.filters,
  aggregate: read.aggregate,
  order: read.order,
  limit: read.limit,
  output: outputOf(read),
  environment,
})
