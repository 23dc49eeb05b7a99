/** The settings of the whole cluster, from SET GLOBAL, that a direct write must respect as TiDB's servers do. */
import { Effect } from "effect"
import type { ReadError } from "#tikv/errors"
import type { SchemaView } from "../catalog/schema-view.js"
import type { RowError } from "./errors.js"
import type { IdSpacing } from "./ids/id-range.js"
import { SystemTable } from "./system-table.js"

export interface GlobalVariables {
  /** The variable that makes the cluster read-only, as on the standby of a replication, if one is on. */
  readonly readOnlyBy: string | undefined
  readonly idSpacing: IdSpacing
}

const READ_ONLY_SWITCHES = ["tidb_super_read_only", "tidb_restricted_read_only"]
const INCREMENT = "auto_increment_increment"
const OFFSET = "auto_increment_offset"
const NAMES = [...READ_ONLY_SWITCHES, INCREMENT, OFFSET]

const storedValues = (schema: SchemaView): Effect.Effect<ReadonlyMap<string, string>, ReadError | RowError> =>
  Effect.gen(function* () {
    const variables = yield* SystemTable.find(schema, "global_variables")
    if (variables === undefined) return new Map()
    const { batch, positions } = yield* variables.rowsWith("variable_name", NAMES)
    const values = batch.values(variables.offsetOf("variable_value"))
    return new Map(values.map((value, row) => [NAMES[positions[row]!]!, String(value)]))
  })

/** TiDB stores a number from 1 to 65,535, and takes anything else for 1. */
const positive = (text = ""): bigint => (/^[1-9]\d{0,4}$/.test(text) ? BigInt(text) : 1n)

export const readGlobalVariables = (schema: SchemaView): Effect.Effect<GlobalVariables, ReadError | RowError> =>
  Effect.map(storedValues(schema), (values) => ({
    readOnlyBy: READ_ONLY_SWITCHES.find((name) => /^(ON|1)$/i.test(values.get(name) ?? "")),
    idSpacing: { increment: positive(values.get(INCREMENT)), offset: positive(values.get(OFFSET)) },
  }))
