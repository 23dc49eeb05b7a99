import type { Cell } from "../values/value.js"

export type RowObject = Record<string, Cell>

type Assemble = (columns: ReadonlyArray<ReadonlyArray<Cell>>, length: number) => Array<RowObject>

const assemblers = new Map<string, Assemble>()

/**
 * An object literal is several times faster than setting properties by name, so one is compiled for each list of
 * names. The names appear in it only as JSON strings.
 */
function compile(names: ReadonlyArray<string>): Assemble {
  // In a literal, only the computed form makes `__proto__` an ordinary property.
  const keys = names.map((name) => (name === "__proto__" ? '["__proto__"]' : JSON.stringify(name)))
  const source = `
    const [${names.map((_, i) => `c${i}`).join()}] = columns
    const rows = new Array(length)
    for (let row = 0; row < length; row++) rows[row] = { ${keys.map((key, i) => `${key}: c${i}[row]`).join()} }
    return rows`
  try {
    return new Function("columns", "length", source) as Assemble
  } catch {
    // The process forbids compiling code.
    return (columns, length) =>
      Array.from({ length }, (_, row) => Object.fromEntries(names.map((name, i) => [name, columns[i]![row]!])))
  }
}

/** Of two columns with one name, the later is kept. */
export function rowObjects(
  names: ReadonlyArray<string>,
  columns: ReadonlyArray<ReadonlyArray<Cell>>,
  length: number,
): Array<RowObject> {
  const key = JSON.stringify(names)
  let assemble = assemblers.get(key)
  if (assemble === undefined) {
    if (assemblers.size >= 1000) assemblers.clear()
    assemble = compile(names)
    assemblers.set(key, assemble)
  }
  return assemble(columns, length)
}
