import type { Cell } from "../values/value.js"
import { nulls } from "./young-arrays.js"

export type RowObject = Record<string, Cell>

type Assemble = (columns: ReadonlyArray<ReadonlyArray<Cell>>, rows: Array<unknown>) => void

const assemblers = new Map<string, Assemble>()

/**
 * Compiled code is several times faster than setting properties by name, so there is some for each list of names. The
 * names appear in it only as JSON strings. It uses a constructor for the reason given at `nulls`.
 */
function compile(names: ReadonlyArray<string>): Assemble {
  const general: Assemble = (columns, rows) => {
    for (let row = 0; row < rows.length; row++)
      rows[row] = Object.fromEntries(names.map((name, i) => [name, columns[i]![row]!]))
  }
  // Assigning to an inherited name, such as `__proto__`, may not make a property.
  if (names.some((name) => name in Object.prototype)) return general
  const source = `
    function Row(columns, row) {
      ${names.map((name, i) => `this[${JSON.stringify(name)}] = columns[${i}][row]`).join(";")}
    }
    Row.prototype = Object.prototype
    return (columns, rows) => {
      for (let row = 0; row < rows.length; row++) rows[row] = new Row(columns, row)
    }`
  try {
    return new Function(source)() as Assemble
  } catch {
    // The process forbids compiling code.
    return general
  }
}

/** Makes objects of columns with these names. Of two columns with one name, the later is kept. */
export function objectMaker(
  names: ReadonlyArray<string>,
): (columns: ReadonlyArray<ReadonlyArray<Cell>>, length: number) => Array<RowObject> {
  const key = JSON.stringify(names)
  if (!assemblers.has(key)) {
    if (assemblers.size >= 1000) assemblers.clear()
    assemblers.set(key, compile(names))
  }
  const assemble = assemblers.get(key)!
  return (columns, length) => {
    const rows = nulls<RowObject>(length)
    assemble(columns, rows)
    return rows as Array<RowObject>
  }
}
