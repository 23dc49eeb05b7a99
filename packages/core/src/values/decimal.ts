export type RoundingMode = "halfUp" | "truncate" | "floor" | "ceiling"

const POWERS: Array<bigint> = []

export function pow10(exponent: number): bigint {
  if (exponent > 200) return 10n ** BigInt(exponent)
  POWERS[exponent] ??= 10n ** BigInt(exponent)
  return POWERS[exponent]
}

/** TiDB keeps digits in nine words of nine. */
const WORD_DIGITS = 9
const MAX_WORDS = 9
const MAX_DISPLAY_SCALE = 30
/** Far beyond what any column holds. It keeps `1e999999999` from filling the memory. */
const MAX_EXPONENT = 1000

const wordsFor = (digits: number): number => Math.ceil(digits / WORD_DIGITS)

const SYNTAX = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/

/** An exact decimal number: `coefficient` / 10^`scale`. */
export class Decimal {
  private constructor(
    readonly coefficient: bigint,
    readonly scale: number,
    /** The digits that are shown. As in TiDB, a quotient carries more than these into further arithmetic. */
    readonly displayScale: number,
  ) {}

  static readonly ZERO: Decimal = new Decimal(0n, 0, 0)

  static of(coefficient: bigint, scale = 0, displayScale: number = Math.max(0, scale)): Decimal {
    return scale < 0
      ? new Decimal(coefficient * pow10(-scale), 0, displayScale)
      : new Decimal(coefficient, scale, displayScale)
  }

  /** Reads text such as `-12.50` or `1e-3`, or gives undefined if the whole of it is not a number. */
  static parse(text: string): Decimal | undefined {
    const match = SYNTAX.exec(text)
    if (match === null) return undefined
    const [, sign, whole = "", fraction = "", exponent = "0"] = match
    if (whole + fraction === "" || Math.abs(Number(exponent)) > MAX_EXPONENT) return undefined
    const digits = BigInt(whole + fraction)
    return Decimal.of(sign === "-" ? -digits : digits, fraction.length - Number(exponent))
  }

  /** The shortest decimal that reads back as this finite number. */
  static fromNumber(value: number): Decimal {
    const decimal = Decimal.parse(String(value))
    if (decimal === undefined) throw new RangeError(`${value} is not a finite number`)
    return decimal
  }

  get sign(): -1 | 0 | 1 {
    return this.coefficient < 0n ? -1 : this.coefficient > 0n ? 1 : 0
  }

  get isZero(): boolean {
    return this.coefficient === 0n
  }

  /** The digits before the point, without leading zeros: none for 0.5. */
  get integerDigits(): number {
    return this.isZero ? 0 : Math.max(0, this.abs().coefficient.toString().length - this.scale)
  }

  private coefficientAt(largerScale: number): bigint {
    return largerScale === this.scale ? this.coefficient : this.coefficient * pow10(largerScale - this.scale)
  }

  negate(): Decimal {
    return new Decimal(-this.coefficient, this.scale, this.displayScale)
  }

  abs(): Decimal {
    return this.coefficient < 0n ? this.negate() : this
  }

  add(other: Decimal): Decimal {
    const scale = Math.max(this.scale, other.scale)
    const sum = this.coefficientAt(scale) + other.coefficientAt(scale)
    return new Decimal(sum, scale, Math.max(this.displayScale, other.displayScale))
  }

  sub(other: Decimal): Decimal {
    return this.add(other.negate())
  }

  mul(other: Decimal): Decimal {
    const displayScale = Math.min(MAX_DISPLAY_SCALE, this.displayScale + other.displayScale)
    return new Decimal(this.coefficient * other.coefficient, this.scale + other.scale, displayScale)
  }

  /** TiDB's quotient: cut after a whole number of words, and shown with `increment` more digits. */
  div(other: Decimal, increment = 4): Decimal | undefined {
    if (other.isZero) return undefined
    const displayScale = Math.min(MAX_DISPLAY_SCALE, this.displayScale + increment)
    if (this.isZero) return new Decimal(0n, displayScale, displayScale)
    const padded = (wordsFor(this.scale) + wordsFor(other.scale)) * WORD_DIGITS
    const extra = Math.max(0, increment - (padded - this.scale - other.scale))
    const scale = wordsFor(padded + extra) * WORD_DIGITS
    const quotient = (this.coefficient * pow10(scale - this.scale + other.scale)) / other.coefficient
    return new Decimal(quotient, scale, displayScale).fitWords()
  }

  /** The remainder, with the sign of this number. */
  mod(other: Decimal): Decimal | undefined {
    if (other.isZero) return undefined
    const scale = Math.max(this.scale, other.scale)
    const remainder = this.coefficientAt(scale) % other.coefficientAt(scale)
    return new Decimal(remainder, scale, Math.max(this.displayScale, other.displayScale))
  }

  /** Cuts the fraction to what TiDB's nine words leave room for. */
  fitWords(): Decimal {
    const room = Math.max(0, MAX_WORDS - wordsFor(this.integerDigits)) * WORD_DIGITS
    if (this.scale <= room) return this
    return new Decimal(this.coefficient / pow10(this.scale - room), room, this.displayScale)
  }

  compare(other: Decimal): number {
    const scale = Math.max(this.scale, other.scale)
    const left = this.coefficientAt(scale)
    const right = other.coefficientAt(scale)
    return left < right ? -1 : left > right ? 1 : 0
  }

  /** Rounds or pads to `scale` digits after the point. A negative scale rounds to tens, hundreds and so on. */
  round(scale: number, mode: RoundingMode = "halfUp"): Decimal {
    if (scale === this.scale && scale === this.displayScale) return this
    if (scale >= this.scale) return new Decimal(this.coefficientAt(scale), scale, scale)
    const unit = pow10(this.scale - scale)
    const rest = this.coefficient % unit
    const away =
      mode === "halfUp"
        ? (rest < 0n ? -rest : rest) * 2n >= unit
        : mode === "floor"
          ? rest < 0n
          : mode === "ceiling" && rest > 0n
    return Decimal.of(this.coefficient / unit + (away ? BigInt(this.sign) : 0n), scale)
  }

  /** The same number with no zeros at the end of its fraction. */
  normalize(): Decimal {
    let { coefficient, scale } = this
    for (; scale > 0 && coefficient % 10n === 0n; scale--) coefficient /= 10n
    return new Decimal(coefficient, scale, scale)
  }

  toBigInt(mode: RoundingMode = "halfUp"): bigint {
    return this.round(0, mode).coefficient
  }

  /** The nearest double, from all the digits that are held. */
  toNumber(): number {
    return Number(`${this.coefficient}e-${this.scale}`)
  }

  toString(): string {
    const { coefficient, scale } = this.round(this.displayScale)
    const digits = (coefficient < 0n ? -coefficient : coefficient).toString().padStart(scale + 1, "0")
    const text = scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`
    return coefficient < 0n ? `-${text}` : text
  }
}
