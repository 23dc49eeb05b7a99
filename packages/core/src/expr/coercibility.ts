/** Which collation wins when strings of several meet. */
import { encodeCharset } from "../collation/charset.js"
import { InvalidQuery } from "../errors.js"
import type { Expr } from "./expr.js"
import { CONNECTION_COLLATION, classOf } from "./typing.js"

/** The lower value wins. The numbers are those of SQL's COERCIBILITY(). */
export const Coercibility = { explicit: 0, none: 1, column: 2, system: 3, literal: 4, numeric: 5, null: 6 } as const

export interface Derivation {
  readonly collation: string
  readonly coercibility: number
}

interface Candidate extends Derivation {
  readonly charset: string
  /** Text known to be ASCII fits every character set. */
  readonly ascii: boolean
}

const connectionDerivation: Derivation = { collation: CONNECTION_COLLATION, coercibility: Coercibility.literal }

export function coercibilityOf(expr: Expr): number {
  if (expr.coercibility !== undefined) return expr.coercibility
  if (expr.type.name === "null" || (expr._tag === "Literal" && expr.value === null)) return Coercibility.null
  const isString = classOf(expr.type) === "string"
  if (expr._tag !== "Column") return isString ? Coercibility.literal : Coercibility.numeric
  return isString || expr.type.name === "json" || expr.type.name === "bit" ? Coercibility.column : Coercibility.numeric
}

function isAscii(expr: Expr): boolean {
  if (expr.type.charset === "ascii") return true
  if (classOf(expr.type) !== "string") return expr.type.name !== "json"
  if (expr._tag === "Call") return expr.type.charset !== "binary" && expr.args.every(isAscii)
  return (
    expr._tag === "Literal" &&
    (expr.value === null || (typeof expr.value === "string" && /^\p{ASCII}*$/u.test(expr.value)))
  )
}

function candidateOf(expr: Expr): Candidate {
  const isJson = expr.type.name === "json"
  const charset = isJson ? "utf8mb4" : expr.type.charset

  return {
    charset,
    collation: isJson ? "utf8mb4_bin" : expr.type.collation,
    coercibility: coercibilityOf(expr),
    ascii: isAscii(expr),
  }
}

const isUnicode = (charset: string): boolean => charset.startsWith("utf8")

const isPlainBin = ({ charset, collation }: Candidate): boolean => collation === `${charset}_bin`

/** Whether `wide` can take in the text of `other`, which has another character set. */
function absorbs(wide: Candidate, other: Candidate): boolean {
  if (wide.coercibility !== other.coercibility) {
    const yields = other.ascii || other.coercibility >= Coercibility.system || isUnicode(wide.charset)
    return wide.coercibility < other.coercibility && yields
  }
  if (isUnicode(wide.charset) !== isUnicode(other.charset)) return isUnicode(wide.charset)
  return isUnicode(wide.charset) ? wide.charset === "utf8mb4" : !wide.ascii && other.ascii
}

function winner(left: Candidate, right: Candidate): Candidate | undefined {
  const firmer = right.coercibility < left.coercibility ? right : left
  if (left.collation === right.collation) return firmer
  const tied = left.coercibility === right.coercibility
  if (left.charset === "binary" || right.charset === "binary")
    return tied && right.charset === "binary" ? right : firmer
  if (left.charset !== right.charset) return absorbs(left, right) ? left : absorbs(right, left) ? right : undefined
  if (!tied) return firmer
  if (left.coercibility === Coercibility.explicit) return undefined
  return (
    [left, right].find(isPlainBin) ?? { ...left, collation: `${left.charset}_bin`, coercibility: Coercibility.none }
  )
}

/** Whether an operand can be taken into a character set with nothing lost. */
function fits(expr: Expr, operand: Candidate, charset: string): boolean {
  if (operand.charset === charset || operand.ascii || operand.charset === "binary") return true
  if (charset === "binary" || isUnicode(charset)) return true
  if (expr._tag !== "Literal") return false
  return typeof expr.value !== "string" || encodeCharset(expr.value, charset) !== undefined
}

/**
 * The collation of an operation on `operands`. A "comparison" needs a clear winner; a "string" result may leave the
 * choice open, and then cannot be compared until COLLATE settles it.
 */
export function deriveCollation(
  operation: string,
  operands: ReadonlyArray<Expr>,
  use: "string" | "comparison",
): Derivation {
  const candidates = operands.map(candidateOf)
  const explicit = candidates.find((each) => each.coercibility === Coercibility.explicit)
  let best: Candidate | undefined = explicit ?? candidates[0]
  for (const next of candidates) {
    const won: Candidate | undefined = best && winner(best, next)
    best = won && best && (won.ascii === (best.ascii && next.ascii) ? won : { ...won, ascii: false })
  }
  const chosen = best
  if (
    chosen === undefined ||
    (use === "comparison" && chosen.coercibility === Coercibility.none) ||
    !operands.every((operand, i) => fits(operand, candidates[i]!, chosen.charset))
  ) {
    const collations = [...new Set(candidates.map((each) => each.collation))].join(", ")
    throw new InvalidQuery({ message: `Illegal mix of collations (${collations}) for operation '${operation}'` })
  }
  if (use === "string" && chosen.coercibility === Coercibility.numeric) return connectionDerivation
  return { collation: chosen.collation, coercibility: chosen.coercibility }
}
