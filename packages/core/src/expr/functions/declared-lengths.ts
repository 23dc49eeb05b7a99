/** The lengths that TiDB declares for strings, or -1. They matter because a recursive CTE cuts its strings to them. */
import { isIntegerType, isStringType } from "../../types/types.js"
import { constantCount } from "../coerce.js"
import type { Expr } from "../expr.js"
import { isTemporal } from "../typing.js"

export const MAX_DECLARED_LENGTH: number = 16 * 1024 * 1024

export const firstLength = ([arg]: ReadonlyArray<Expr>): number => (isStringType(arg!.type) ? arg!.type.length : -1)

export function joinedLength(args: ReadonlyArray<Expr>): number {
  const lengths = args.map(({ type }) =>
    isIntegerType(type) ? 20 : isStringType(type) || isTemporal(type) ? type.length : -1,
  )
  const total = lengths.reduce((sum, length) => sum + length, 0)
  return lengths.includes(-1) ? -1 : Math.min(MAX_DECLARED_LENGTH, total)
}

export const separatedLength = ([separator, ...parts]: ReadonlyArray<Expr>): number =>
  joinedLength([...parts, ...parts.slice(1).map(() => separator!)])

export function paddedLength([, width]: ReadonlyArray<Expr>): number {
  const characters = constantCount(width!) ?? 0
  return characters > 0 ? Math.min(MAX_DECLARED_LENGTH, 4 * characters) : -1
}

/** Eleven characters for every two of the format. */
export const formattedLength = ([, format]: ReadonlyArray<Expr>): number =>
  format!._tag === "Literal" && typeof format!.value === "string" ? Math.ceil(format!.type.length / 2) * 11 : -1
