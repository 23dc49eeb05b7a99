import { invalid } from "../bind/context.js"
import { quoteName } from "../syntax/quote.js"
import { endsOpen } from "../syntax/split.js"

/** The name of a database, table or column, for use in a template. */
export class Identifier {
  constructor(readonly parts: ReadonlyArray<string>) {}
}

export interface Filled {
  readonly text: string
  readonly parameters: ReadonlyArray<unknown>
}

/** `IN ()` is not SQL, but this is, and it too matches nothing. */
const EMPTY_LIST = "SELECT NULL WHERE FALSE"

/** Turns each value into a placeholder, and each array into a list of them. */
export function fill(pieces: ReadonlyArray<string | undefined>, values: ReadonlyArray<unknown>): Filled {
  const parameters: Array<unknown> = []
  const place = (value: unknown, depth: number): string => {
    if (value instanceof Identifier) return value.parts.map(quoteName).join(".")
    if (value === undefined) throw invalid("A value in the SQL template is undefined; pass null for NULL")
    if (!Array.isArray(value) || depth > 1) {
      parameters.push(value)
      return "?"
    }
    const list = value.length === 0 ? EMPTY_LIST : Array.from(value, (item) => place(item, depth + 1)).join(", ")
    return depth === 0 ? list : `(${list})`
  }
  const text = pieces.map((piece, index) => {
    if (piece === undefined) throw invalid("The SQL template has a backslash escape that JavaScript cannot read")
    if (index === values.length) return piece
    if (endsOpen(piece)) throw invalid("A value in the SQL template stands inside quotes or a comment; write it bare")
    return `${piece} ${place(values[index], 0)} `
  })
  return { text: text.join(""), parameters }
}
