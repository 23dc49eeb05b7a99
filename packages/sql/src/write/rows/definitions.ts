/** The SQL texts in a table's definition, as functions of a batch's rows. */
import { Unsupported } from "#core/errors"
import type { ColumnReader } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import type { ColumnInfo } from "#core/model/table"
import type { DateTime } from "#core/values/date-time"
import type { TimeZone } from "#core/values/time-zone"
import { bindTableExpression } from "../../bind/table-expression.js"
import type { Expression } from "../../syntax/ast.js"
import { parseExpressionText } from "../../syntax/parser.js"
import { refusal } from "../attempt-rows.js"
import type { RowBatch } from "./batch.js"

/** `pick` chooses the part of the syntax to use. In the result, a column's id is its offset. */
export function parseDefinition(
  text: string,
  columns: ReadonlyArray<ColumnInfo>,
  environment: Environment,
  place: string,
  pick: (syntax: Expression) => Expression = (syntax) => syntax,
): Expr {
  const references = columns.map(({ offset, name, type }): ColumnRef => ({ _tag: "Column", id: offset, name, type }))
  try {
    return bindTableExpression(pick(parseExpressionText(text)), references, environment)
  } catch (error) {
    throw error instanceof Unsupported ? refusal(`${error.construct}, in ${place}`) : error
  }
}

/** Expressions see a TIMESTAMP as the wall time in the session's zone. */
export const columnsIn =
  (batch: RowBatch, zone: TimeZone): ColumnReader<number> =>
  ({ id, type }) => {
    const values = batch.values(id)
    if (type.name !== "timestamp") return (row) => values[row]!
    return (row) => (values[row] === null ? null : zone.fromUtc(values[row] as DateTime))
  }
