/** The settings of the whole cluster, from SET GLOBAL, that a direct write must respect as TiDB's servers do. */
import { Effect } from "effect"
import type { ReadError } from "#tikv/errors"
import type { SchemaView } from "../catalog/schema-view.js"
import { type RowError, TableLocked } from "./errors.js"
import type { IdSpacing } from "./ids/id-range.js"
import { SystemTable } from "./system-table.js"

const READ_ONLY_SWITCHES = ["tidb_super_read_only", "tidb_restricted_read_only"]
const INCREMENT = "auto_increment_increment"
const OFFSET = "auto_increment_offset"
const NAMES = [...READ_ONLY_SWITCHES, INCREMENT, OFFSET]

/** From one of the two tables in which TiDB keeps values by name. */
export const storedValues = (
  schema: SchemaView,
  table: "global_variables" | "tidb",
  names: ReadonlyArray<string>,
): Effect.Effect<ReadonlyMap<string, string>, ReadError | RowError> =>
  Effect.gen(function* () {
    const variables = yield* SystemTable.find(schema, table)
    if (variables === undefined) return new Map()
    const { batch, positions } = yield* variables.rowsWith("variable_name", names)
    const values = batch.values(variables.offsetOf("variable_value"))
    return new Map(values.map((value, row) => [names[positions[row]!]!, String(value)]))
  })

/** TiDB stores a number from 1 to 65,535, and takes anything else for 1. */
const positive = (text = ""): bigint => (/^[1-9]\d{0,4}$/.test(text) ? BigInt(text) : 1n)

/** Fails on a read-only cluster, such as the standby of a replication. Else gives the variables that govern a write. */
export const requireWritable = (
  schema: SchemaView,
  table: string,
): Effect.Effect<{ readonly idSpacing: IdSpacing }, ReadError | RowError | TableLocked> =>
  Effect.flatMap(storedValues(schema, "global_variables", NAMES), (values) => {
    const variable = READ_ONLY_SWITCHES.find((name) => /^(ON|1)$/i.test(values.get(name) ?? ""))
    if (variable !== undefined) return new TableLocked({ table, variable })
    return Effect.succeed({
      idSpacing: { increment: positive(values.get(INCREMENT)), offset: positive(values.get(OFFSET)) },
    })
  })
