import { makeType } from "#core/types/types"

const BINARY = { binary: "char", varbinary: "varchar", blob: "text" }
const WIDTHS = {
  tinyint: 4,
  smallint: 6,
  mediumint: 9,
  int: 11,
  bigint: 20,
  year: 4,
  date: 10,
  datetime: 19,
  timestamp: 19,
  time: 10,
}

/** The type that a column definition such as `DECIMAL(6,2) UNSIGNED` gives. */
export function typeOf(sql) {
  const [, written, list = "", rest] = /^(\w+)(?:\((.*)\))?(.*)$/.exec(sql)
  const name = written.toLowerCase()
  const args = list === "" ? [] : list.split(",")
  const unsigned = /unsigned/i.test(rest) || undefined
  const charset = name in BINARY ? "binary" : /charset (\w+)/i.exec(rest)?.[1]
  const collation = /collate (\w+)/i.exec(rest)?.[1]
  if (name === "enum" || name === "set")
    return makeType(name, { collation, members: args.map((arg) => arg.slice(1, -1)) })
  const [length = -1, scale = name === "float" || name === "double" ? -1 : 0] = args.map(Number)
  if (!(name in WIDTHS)) return makeType(BINARY[name] ?? name, { unsigned, charset, collation, length, scale })
  const fsp = Math.max(0, length)
  const narrower = unsigned && name !== "bigint" ? 1 : 0
  return makeType(name, { unsigned, length: WIDTHS[name] - narrower + (fsp && fsp + 1), scale: fsp })
}
