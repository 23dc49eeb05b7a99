import { Effect, Stream } from "effect"
import { Unsupported } from "#core/errors"
import { invalid } from "../bind/context.js"
import type { Clause } from "../bind/expressions.js"
import type { Expression } from "../syntax/ast.js"
import { InputRows, SqlLiteral } from "../write/input.js"
import { attempt } from "./attempt.js"
import type { SqlError } from "./errors.js"
import { constantClause, constantOf } from "./facts.js"
import type { Lookup } from "./lookup.js"
import { evaluate } from "./queries.js"
import type { Invocation } from "./state.js"

const ROWS_PER_BATCH = 1000

export function checkWidth(values: number, columns: number, row: number): void {
  if (values !== columns) throw invalid(`Row ${row} has ${values} values for ${columns} columns`)
}

function hasSubquery(expression: Expression): boolean {
  return "query" in expression || ("args" in expression && expression.args.some(hasSubquery))
}

/** The rows of INSERT ... VALUES, evaluated batch by batch. DEFAULT is undefined. */
export function valueRows(
  invocation: Invocation,
  lookup: Lookup,
  columns: Array<string>,
  rows: ReadonlyArray<ReadonlyArray<Expression>>,
): Stream.Stream<InputRows, SqlError> {
  const clause: Clause = {
    ...constantClause("VALUES", invocation),
    column: ({ name }) => {
      throw new Unsupported({ construct: `the column ${name} as a value in VALUES`, advice: "Text needs quotes" })
    },
  }
  const batchAt = (start: number): Effect.Effect<InputRows, SqlError> =>
    Effect.gen(function* () {
      const batch = rows.slice(start, start + ROWS_PER_BATCH)
      const queried = new Map<Expression, SqlLiteral>()
      for (const cell of batch.flat().filter(hasSubquery)) {
        queried.set(cell, new SqlLiteral(yield* evaluate(invocation, cell, lookup)))
      }
      const inputFor = (cell: Expression): unknown => {
        if (cell.kind === "default" && cell.column === undefined) return undefined
        return queried.get(cell) ?? new SqlLiteral(constantOf(cell, clause))
      }
      const values = yield* attempt(() =>
        batch.map((row, index) => {
          checkWidth(row.length, columns.length, start + index + 1)
          return row.map(inputFor)
        }),
      )
      return new InputRows(columns, values)
    })
  const starts = Array.from({ length: Math.ceil(rows.length / ROWS_PER_BATCH) }, (_, index) => index * ROWS_PER_BATCH)
  return Stream.mapEffect(Stream.fromIterable(starts), batchAt)
}
