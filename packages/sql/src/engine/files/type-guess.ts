import type { ColumnType } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"

/** No leading zeros and no plus, since a postcode or a phone number must stay as it is written. */
const NUMBER = /^-?(0|[1-9]\d*)(?:\.(\d+))?([eE][-+]?\d+)?$/
const BOOLEAN = /^(true|false)$/i
const DATE_TIME = /^\d{4}-\d\d-\d\d(?:([ T])\d\d:\d\d:\d\d(?:\.(\d{1,6}))?)?$/

/** Finds the narrowest type that holds every cell of a column without loss, and else text. */
export class TypeGuess {
  #kind: "unseen" | "boolean" | "number" | "time" | "text" = "unseen"
  #wholeDigits = 0
  #scale = 0
  #hasExponent = false
  #hasTimeOfDay = false
  #exceedsBigint = false

  see(cell: string): void {
    if (this.#kind === "text") return
    const kind = this.#seeNumber(cell)
      ? "number"
      : this.#seeTime(cell)
        ? "time"
        : BOOLEAN.test(cell)
          ? "boolean"
          : "text"
    this.#kind = this.#kind === "unseen" || this.#kind === kind ? kind : "text"
  }

  #seeNumber(cell: string): boolean {
    const [, whole, fraction = "", exponent] = NUMBER.exec(cell) ?? []
    if (whole === undefined) return false
    this.#wholeDigits = Math.max(this.#wholeDigits, whole.length)
    this.#scale = Math.max(this.#scale, fraction.length)
    this.#hasExponent ||= exponent !== undefined
    this.#exceedsBigint ||= whole.length > 18 && BigInt(whole) >= 2n ** 63n
    return exponent === undefined || Number.isFinite(Number(cell))
  }

  #seeTime(cell: string): boolean {
    const [matched, separator, fraction = ""] = DATE_TIME.exec(cell) ?? []
    if (matched === undefined) return false
    this.#hasTimeOfDay ||= separator !== undefined
    this.#scale = Math.max(this.#scale, fraction.length)
    return DateTime.parse(cell.replace("T", " "))?.isValid === true
  }

  get type(): ColumnType {
    const [scale, length] = [this.#scale, this.#wholeDigits + this.#scale]
    if (this.#kind === "time") return this.#hasTimeOfDay ? makeType("datetime", { scale }) : makeType("date")
    if (this.#kind === "boolean") return makeType("tinyint", { length: 1 })
    if (this.#kind !== "number") return makeType("longtext")
    if (this.#hasExponent) return makeType(this.#exceedsBigint ? "longtext" : "double")
    if (scale === 0 && !this.#exceedsBigint) return makeType("bigint", { length: 20 })
    return length <= 65 && scale <= 30 ? makeType("decimal", { length, scale }) : makeType("longtext")
  }
}
