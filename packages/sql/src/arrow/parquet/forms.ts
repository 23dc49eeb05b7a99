// The Parquet type of each column type, and how its cells go into a page.
import type { SchemaElement } from "hyparquet"
import type { Column } from "#core/chunk/column"
import type { Field } from "#core/chunk/row-chunk"
import type { ByteWriter } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"
import { InvalidValue } from "#core/errors"
import {
  type ExportedColumn,
  type ExportOptions,
  type ExportType,
  exportColumn,
  exportTypeOf,
} from "../export-columns.js"
import type { NumberForm } from "./kernels.js"
import type { Page } from "./page.js"

export interface ParquetForm {
  /** From the column down to its values. Only a list has more than one. */
  readonly schema: ReadonlyArray<SchemaElement>
  /** Set for whole numbers of 4 or 8 bytes, whose least and greatest value let readers skip row groups. */
  readonly order?: "signed" | "unsigned" | undefined
  /** Gives the number of NULLs. Throws `InvalidValue` for a value that the form cannot hold. */
  readonly append: (column: Column, page: Page) => number
}

type Annotation = Omit<SchemaElement, "name">
type Numbers = Extract<ExportedColumn, { numbers: unknown }>

/** How a column without lists is written, beyond what its export type says. */
interface FlatOptions {
  readonly order?: ParquetForm["order"]
  /** The fast path, which gives the same bytes or declines. */
  readonly quick?: NumberForm | undefined
  readonly adapt?: ((cells: Numbers, field: Field) => Numbers) | undefined
}

/** Few readers know a longer decimal. */
const MAX_PRECISION = 38

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength)

/** Parquet leaves no gap for a NULL. */
function writeNumbers(out: ByteWriter, { numbers, width, validity }: Numbers, rows: number): void {
  if (validity === undefined) {
    out.raw(bytesOf(numbers))
    return
  }
  const view = viewOf(bytesOf(numbers))
  for (let row = 0; row < rows; row++)
    if (validity[row >> 3]! & (1 << (row & 7))) out.copy(view, row * width, (row + 1) * width)
}

/** Parquet has no integer below 32 bits. */
const widened = (cells: Numbers): Numbers => ({
  ...cells,
  numbers: new Int32Array(cells.numbers as Int16Array),
  width: 4,
})

function lowWords(cells: Numbers, { name }: Field): Numbers {
  const words = cells.numbers as Int32Array
  const numbers = new Int32Array(words.length / 2)
  for (let row = 0; row < numbers.length; row++) {
    numbers[row] = words[2 * row]!
    if (words[2 * row + 1] !== numbers[row]! >> 31)
      throw new InvalidValue({ column: name, reason: "a value has more digits than the column's type" })
  }
  return { ...cells, numbers, width: 4 }
}

function bigEndian(cells: Numbers): Numbers {
  const bytes = bytesOf(cells.numbers)
  // Reversing all bytes reverses each cell, and also their order, which the loop puts back.
  const words = new Int32Array(bytes.toReversed().buffer)
  const numbers = new Int32Array(words.length)
  for (let at = 0; at < words.length; at++) numbers[at] = words[words.length - 4 - (at & ~3) + (at & 3)]!
  return { ...cells, numbers }
}

const TEXT: Annotation = { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } }

const ANNOTATIONS = {
  float: { type: "FLOAT" },
  double: { type: "DOUBLE" },
  date: { type: "INT32", converted_type: "DATE", logical_type: { type: "DATE" } },
  timestamp: {
    type: "INT64",
    converted_type: "TIMESTAMP_MICROS",
    logical_type: { type: "TIMESTAMP", isAdjustedToUTC: false, unit: "MICROS" },
  },
  binary: { type: "BYTE_ARRAY" },
  json: { type: "BYTE_ARRAY", converted_type: "JSON", logical_type: { type: "JSON" } },
} as const satisfies Record<string, Annotation>

/** The definition levels of a list of floats. NULL has 0. */
const [EMPTY_LIST, ELEMENT] = [1, 2]

const vectorForm = (name: string): ParquetForm => ({
  schema: [
    { name, repetition_type: "OPTIONAL", num_children: 1, converted_type: "LIST", logical_type: { type: "LIST" } },
    { name: "list", repetition_type: "REPEATED", num_children: 1 },
    { name: "element", repetition_type: "REQUIRED", type: "FLOAT" },
  ],
  append(column, page) {
    let withoutValue = 0
    for (const vector of column.values() as Array<Float32Array | null>) {
      const levels = vector?.length || 1
      page.repetitions.repeat(0, 1)
      page.repetitions.repeat(1, levels - 1)
      page.definitions.repeat(vector === null ? 0 : vector.length === 0 ? EMPTY_LIST : ELEMENT, levels)
      page.count += levels
      if (vector?.length) page.values.raw(bytesOf(vector))
      else withoutValue++
    }
    return withoutValue
  },
})

/**
 * The forms that a column can take, best first. A decimal of more than 38 digits has two: it is text if one of its
 * values needs the digits.
 */
export function formsOf(field: Field, options: ExportOptions): Array<ParquetForm> {
  const flat = (as: ExportType, annotation: Annotation, { order, quick, adapt }: FlatOptions = {}): ParquetForm => {
    const appendValues = (column: Column, page: Page): Pick<Column, "validity" | "nullCount"> => {
      if (quick !== undefined && page.kernels.writeNumbers(column, quick, page.values)) return column
      const cells = exportColumn(field, column, as, options)
      if ("strings" in cells) page.appendStrings(cells.strings)
      else writeNumbers(page.values, adapt?.(cells, field) ?? cells, column.length)
      return cells
    }
    return {
      schema: [{ name: field.name, repetition_type: "OPTIONAL", ...annotation }],
      order,
      append(column, page) {
        const { validity, nullCount } = appendValues(column, page)
        page.definitions.bits(validity, column.length)
        page.count += column.length
        return nullCount
      },
    }
  }
  const text = flat({ form: "text" }, field.type.name === "json" ? ANNOTATIONS.json : TEXT)
  const type = exportTypeOf(field.type, options)
  switch (type.form) {
    case "integer": {
      const { bits, signed } = type
      const annotation: Annotation = {
        type: bits === 64 ? "INT64" : "INT32",
        converted_type: `${signed ? "INT" : "UINT"}_${bits}`,
      }
      const least = signed ? -(2 ** (bits - 1)) : 0
      const quick = bits === 64 ? undefined : ({ form: "integer", least, most: least + 2 ** bits - 1 } as const)
      const order = signed ? "signed" : "unsigned"
      return [flat(type, annotation, { order, quick, adapt: bits < 32 ? widened : undefined })]
    }
    case "decimal": {
      const [precision, { scale }] = [Math.min(type.precision, MAX_PRECISION), type]
      const digits = {
        converted_type: "DECIMAL",
        precision,
        scale,
        logical_type: { type: "DECIMAL", precision, scale },
      } as const
      if (precision <= 18) {
        const width = precision <= 9 ? 4 : 8
        const quick = { form: "decimal", precision, scale, width } as const
        const how = { order: "signed", quick, adapt: width === 4 ? lowWords : undefined } as const
        return [flat({ ...type, words: 2 }, { ...digits, type: width === 4 ? "INT32" : "INT64" }, how)]
      }
      const annotation: Annotation = { ...digits, type: "FIXED_LEN_BYTE_ARRAY", type_length: 16 }
      const long = flat({ ...type, precision, words: 4 }, annotation, { adapt: bigEndian })
      return type.precision > MAX_PRECISION ? [long, text] : [long]
    }
    case "date":
    case "timestamp":
      return [flat(type, ANNOTATIONS[type.form], { order: "signed", quick: { form: type.form } })]
    case "float":
    case "double":
    case "binary":
      return [flat(type, ANNOTATIONS[type.form])]
    case "vector":
      return [vectorForm(field.name)]
    default:
      // Parquet's TIME ends with the day, so a duration is text too.
      return [text]
  }
}
