import type { DateTime } from "./date-time.js"
import type { Decimal } from "./decimal.js"
import type { Json } from "./json.js"

/**
 * A value as codecs and expressions hold it. It has its meaning only together with a `ColumnType`:
 *
 * | Type | Value |
 * | --- | --- |
 * | Integers, YEAR, BIT | `bigint` |
 * | ENUM, SET | `bigint`: the member's number from 1, the members' bit mask |
 * | FLOAT, DOUBLE | `number` |
 * | DECIMAL | `Decimal` |
 * | DATE, DATETIME, TIMESTAMP | `DateTime`; a TIMESTAMP is the wall time in the session's zone |
 * | TIME | `number` of microseconds |
 * | Text | `string`; a byte that is not UTF-8 is the lone surrogate U+DC00 + byte, so nothing is lost |
 * | Binary strings | `Uint8Array` |
 * | JSON | `Json` |
 * | VECTOR | `Float32Array` |
 */
export type Value = null | bigint | number | string | Uint8Array | Decimal | DateTime | Json | Float32Array

/**
 * A value as users get it in a row. BIGINT and BIT are `bigint`; smaller integers, YEAR, FLOAT and DOUBLE are
 * `number`; binary strings are `Uint8Array` and vectors `Float32Array`. DECIMAL, dates, times, ENUM, SET and JSON are
 * TiDB's text for them, which loses nothing; a Schema can decode that further.
 */
export type Cell = null | bigint | number | string | Uint8Array | Float32Array
