import { InvalidValue } from "../errors.js"
import { ErrorCode } from "../expr/environment.js"
import { isNumeric } from "../expr/typing.js"
import type { ColumnType } from "../types/column-type.js"
import { typeToSql } from "../types/types.js"
import { valueToText } from "../values/format.js"
import { firstChars } from "../values/text.js"
import type { Value } from "../values/value.js"
import type { Present } from "./readings.js"

/** Converts one value for a column, or throws `InvalidValue`. */
export type Store = (value: Present) => Value

const SHOWN_CHARACTERS = 60

const shortened = (text: string): string =>
  text.length > SHOWN_CHARACTERS ? `${firstChars(text, SHOWN_CHARACTERS)}…` : text

/** Makes the function that refuses a value, in words such as "'abc' is not a valid int". */
export const refusal =
  (from: ColumnType, to: ColumnType): ((value: Present, fault: string, code?: number) => never) =>
  (value, fault, code = ErrorCode.incorrectValue) => {
    const text = shortened(typeof value === "string" ? value : valueToText(value, from)!)
    const quoted = isNumeric(from) || value instanceof Uint8Array ? text : `'${text}'`
    throw new InvalidValue({ reason: `${quoted} ${fault} ${shortened(typeToSql(to))}`, code })
  }
