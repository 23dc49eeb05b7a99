/** Rewrites JavaScript's `1.5e-7` or `1e+21` with all its zeros. */
function withoutExponent(text: string): string {
  const match = /^(-?)(\d)\.?(\d*)e([+-]\d+)$/.exec(text)
  if (match === null) return text
  const [, sign, first, rest = "", exponent] = match
  const power = Number(exponent)
  return power < 0 ? `${sign}0.${"0".repeat(-power - 1)}${first}${rest}` : `${sign}${first}${rest.padEnd(power, "0")}`
}

/** The shortest digits that read back as the same double, with no exponent. */
const plainDouble = (value: number): string => (Object.is(value, -0) ? "-0" : withoutExponent(String(value)))

/** The double with the fewest digits that rounds to this 32-bit float: 0.1 for the float nearest to 0.1. */
export function shortestFloat(value: number): number {
  if (value === 0) return value
  let digits = 1
  while (digits < 9 && Math.fround(Number(value.toPrecision(digits))) !== value) digits++
  // Exactly between two candidates, JavaScript takes the larger and TiDB the even one.
  const longer = value.toExponential(digits)
  const even = Number(longer) === value && /[02468]\.?5e/.test(longer) ? Number(longer.replace("5e", "e")) : Number.NaN
  return Math.fround(even) === value ? even : Number(value.toPrecision(digits))
}

export const plainFloat = (value: number): string => plainDouble(shortestFloat(Math.fround(value)))

const needsExponent = (size: number, round: (limit: number) => number): boolean =>
  size >= round(1e15) || (size !== 0 && size < round(1e-15))

/** A DOUBLE as TiDB sends it to a client. */
export const formatDouble = (value: number): string =>
  needsExponent(Math.abs(value), Number) ? value.toExponential().replace("+", "") : plainDouble(value)

/** A FLOAT as TiDB sends it to a client, which with an exponent has only six digits. */
export function formatFloat(value: number): string {
  const float = Math.fround(value)
  if (!needsExponent(Math.abs(float), Math.fround)) return plainFloat(float)
  return float.toExponential(5).replace(/\.?0*e\+?/, "e")
}

/** With `digits` after the point, and an exact half rounded to even. TiDB applies them to the exponent form too. */
export function fixedDouble(value: number, digits: number): string {
  const withExponent = needsExponent(Math.abs(value), Number)
  const print = (count: number): string => (withExponent ? value.toExponential(count) : value.toFixed(count))
  // Sixty more digits show whether the 5 is all that remains.
  const tie = /^(.*[02468])50{59}(e.*)?$/.exec(print(digits + 60))
  const text = tie === null ? print(digits) : `${tie[1]}${tie[2] ?? ""}`
  if (withExponent) return text.replace(/\.?0*e\+?/, "e")
  return Object.is(value, -0) ? `-${text}` : text
}
