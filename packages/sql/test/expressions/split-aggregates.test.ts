import { expect, test } from "vitest"
import { aggregate, compileAggregate, splitAggregate } from "#core/expr/aggregates"
import { compile } from "#core/expr/compile"
import { valueToText } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import { parseTableExpression } from "#sql/bind/table-expression"
import { columns, rowsIn } from "./mixed-table.js"

const env = { timeZone: TimeZone.UTC }
const read = (column) => (row) => row[column.id]
const outputsOf = (calls) => calls.map(({ type }, id) => ({ _tag: "Column", id, name: "part", type }))

function fold(call, rows) {
  const accumulator = compileAggregate(call, env, read)()
  for (const row of rows) accumulator.add(row)
  return accumulator.result()
}

function inTwoSteps(call, parts) {
  const { partials, merge, finish } = splitAggregate(call)
  const partialRows = parts.map((rows) => partials.map((partial) => fold(partial, rows)))
  const merges = merge(outputsOf(partials))
  const result = finish(outputsOf(merges))
  return valueToText(compile(result, env, read)(merges.map((each) => fold(each, partialRows))), result.type)
}

test.each(["count", "sum", "avg", "min", "max", "bit_and", "bit_xor"])(
  "%s is the same however the rows are divided",
  (name) => {
    const rows = rowsIn(env)
    for (const sql of ["big", "ub", "wide", "de / 7", "y", "e", "t"]) {
      const call = aggregate(name, [parseTableExpression(sql, columns, env)])
      const divisions = [[], [[]], [rows.slice(0, 7), [], rows.slice(7)], rows.map((row) => [row])]
      for (const parts of divisions)
        expect(inTwoSteps(call, parts), sql).toBe(valueToText(fold(call, parts.flat()), call.type))
    }
  },
)
