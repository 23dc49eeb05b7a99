import { Chunk, Effect, Stream } from "effect"
import type { Session } from "#sql/session/session"

/** A statement's column names, and its rows as TiDB's text. */
export const ask = (session: Session, sql: string, parameters?: ReadonlyArray<unknown>) =>
  Effect.gen(function* () {
    const { columns, chunks, affectedRows } = yield* session.run(sql, parameters)
    const rows = Chunk.toArray(yield* Stream.runCollect(chunks)).flatMap((chunk) => chunk.toText())
    return { names: columns.map(({ name }) => name), rows, affectedRows }
  }).pipe(Effect.scoped)

const FLOAT = 4
const DOUBLE = 5
/** TIMESTAMP, TIME and DATETIME. */
const TIMES = [7, 11, 12]

function canonical(cell: string | null, columnType: number) {
  if (cell === null) return null
  if (columnType === FLOAT || columnType === DOUBLE) return Number(cell).toPrecision(12)
  return TIMES.includes(columnType) && cell.includes(".") ? cell.replace(/\.?0*$/, "") : cell
}

/** Rows in a form to compare: as text, with 12 digits of a floating-point number and no zeros at the end of a time. */
export function comparable(
  rows: ReadonlyArray<ReadonlyArray<string | null>>,
  fields: ReadonlyArray<{ columnType?: number }>,
  ordered: boolean,
) {
  const texts = rows.map((row) => JSON.stringify(row.map((cell, at) => canonical(cell, fields[at]!.columnType!))))
  return ordered ? texts : texts.sort()
}

/** Whether a statement's own ORDER BY, not that of a window or subquery, decides the order of its rows. */
export function isOrdered(sql: string): boolean {
  const flattened = sql.replace(/\([^()]*\)/g, "")
  return flattened === sql ? /order by/i.test(sql) : isOrdered(flattened)
}
