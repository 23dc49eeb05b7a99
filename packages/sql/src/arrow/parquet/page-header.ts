// A `PageHeader` in Thrift's compact form. The general writer takes longer to compile than all headers of a file to write.
import type { PageFacts } from "./page.js"

const PageType = { data: 0, dictionary: 2 } as const
const Encoding = { plain: 0, rle: 3, rleDictionary: 8 } as const

/** A field starts with the distance from the id of the one before, and its type. */
const NEXT_INTEGER = 0x15
const STRUCT_AFTER = { data: 0x2c, dictionary: 0x4c } as const
const END_OF_STRUCT = 0

/** As fields with consecutive ids. None is negative, so its zigzag form is its double. */
function pushIntegers(bytes: Array<number>, integers: ReadonlyArray<number>): void {
  for (const integer of integers) {
    bytes.push(NEXT_INTEGER)
    let rest = 2 * integer
    for (; rest >= 0x80; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80)
    bytes.push(rest)
  }
}

export function headerOf({ form, count }: PageFacts, plainSize: number, packedSize: number): ReadonlyArray<number> {
  const type = form === "dictionary" ? "dictionary" : "data"
  const bytes: Array<number> = []
  pushIntegers(bytes, [PageType[type], plainSize, packedSize])
  bytes.push(STRUCT_AFTER[type])
  pushIntegers(bytes, [count, form === "indices" ? Encoding.rleDictionary : Encoding.plain])
  // Of the definition levels and the repetition levels.
  if (type === "data") pushIntegers(bytes, [Encoding.rle, Encoding.rle])
  bytes.push(END_OF_STRUCT, END_OF_STRUCT)
  return bytes
}
