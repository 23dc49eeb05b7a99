import { FiberRef } from "effect"
import type { Environment } from "#core/expr/environment"
import type { ReadStats } from "../read/stats.js"
import type { SettingValues } from "../settings/values.js"

/** TiDB's default `cte_max_recursion_depth`. */
export const DEFAULT_RECURSION_DEPTH = 1000

export interface ExecuteOptions {
  readonly environment: Environment
  readonly settings: Pick<SettingValues, "memoryLimit" | "tempDirectory" | "fileAccess">
  /** The most rounds of a recursive common table. */
  readonly maxRecursionDepth?: number | undefined
  /** Stores the input of each sort, aggregate and window first, so that it need not share memory with a join. */
  readonly stepwise?: boolean | undefined
  /** Counts what the query reads. */
  readonly stats?: ReadStats | undefined
}

/** Inputs of up to this many rows are sorted and grouped here, which is quicker than opening DuckDB. */
export const smallInputRows: FiberRef.FiberRef<number> = FiberRef.unsafeMake(4096)
