import stringWidth from "string-width"
import type { Field } from "#core/chunk/row-chunk"
import { kindOf } from "#core/types/types"
import { printable } from "../terminal.js"
import type { Layout } from "./layout.js"

/** Column widths come from this many rows. A wider cell after them widens its column from there on. */
const MEASURED_ROWS = 1000
const WIDEST_PADDING = 200

export const displayWidth = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text))

type Row = ReadonlyArray<ReadonlyArray<string>>

export function tableLayout(fields: ReadonlyArray<Field>): Layout {
  const alignsRight = fields.map(({ type }) => ["integer", "real", "decimal"].includes(kindOf(type)))
  const widths = fields.map(() => 0)
  const measured = (cells: ReadonlyArray<string | null>): Row =>
    cells.map((cell, at) => {
      const lines = printable(cell ?? "NULL").split("\n")
      for (const line of lines) widths[at] = Math.max(widths[at]!, Math.min(displayWidth(line), WIDEST_PADDING))
      return lines
    })
  const rule = (): string => `+${widths.map((width) => "-".repeat(width + 2)).join("+")}+\n`
  const draw = (row: Row): string => {
    const height = Math.max(...row.map((lines) => lines.length))
    const line = (index: number): Array<string> =>
      row.map((lines, at) => {
        const text = lines[index] ?? ""
        const padding = " ".repeat(Math.max(0, widths[at]! - displayWidth(text)))
        return alignsRight[at] ? padding + text : text + padding
      })
    return Array.from({ length: height }, (_, index) => `| ${line(index).join(" | ")} |\n`).join("")
  }

  const header = measured(fields.map(({ name }) => name))
  let held: Array<Row> | undefined = []
  const top = (rows: ReadonlyArray<Row>): string => rule() + draw(header) + rule() + rows.map(draw).join("")
  return {
    rows: (chunk) => {
      const rows = chunk.toText().map(measured)
      if (held === undefined) return rows.map(draw).join("")
      const all = held.concat(rows)
      held = all.length < MEASURED_ROWS ? all : undefined
      return held === undefined ? top(all) : ""
    },
    end: () => (held === undefined ? "" : top(held)) + (held?.length === 0 ? "" : rule()),
  }
}
