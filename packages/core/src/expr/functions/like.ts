import { getCollation } from "../../collation/collation.js"
import type { Call } from "../expr.js"
import { integerLiteral } from "../literals.js"
import { booleanType } from "../typing.js"
import { define } from "./define.js"
import { type FunctionDefinition, type FunctionGroup, remembering, truth } from "./definition.js"

const BACKSLASH = 92n

/** `_` among the code points of a pattern. */
export const ANY_CHARACTER = -1

/** A LIKE pattern as the runs of code points between its `%` signs. */
export function likeSegments(pattern: string, escapeCode: number): Array<Array<number>> {
  const segments: Array<Array<number>> = [[]]
  const codes = Array.from(pattern, (character) => character.codePointAt(0)!)
  for (let i = 0; i < codes.length; i++) {
    const code = codes[i]!
    if (code === escapeCode) segments.at(-1)!.push(codes[++i] ?? code)
    else if (code === 0x25) segments.push([])
    else segments.at(-1)!.push(code === 0x5f ? ANY_CHARACTER : code)
  }
  return segments
}

/** The first and last segments are anchored; each other one takes its earliest place, so nothing is tried twice. */
function matchSegments<Text extends { readonly length: number }>(
  segments: ReadonlyArray<Text>,
  standsAt: (text: Text, segment: Text, at: number) => boolean,
  find: (text: Text, segment: Text, from: number) => number,
): (text: Text) => boolean {
  const first = segments[0]!
  const last = segments.at(-1)!
  const middle = segments.slice(1, -1)
  if (segments.length === 1) return (text) => text.length === first.length && standsAt(text, first, 0)
  return (text) => {
    const end = text.length - last.length
    if (end < first.length || !standsAt(text, first, 0) || !standsAt(text, last, end)) return false
    let at = first.length
    for (const segment of middle) {
      const found = find(text, segment, at)
      at = found + segment.length
      if (found < 0 || at > end) return false
    }
    return true
  }
}

export function likeMatcher(pattern: string, escapeCode: number, collationName: string): (text: string) => boolean {
  const segments = likeSegments(pattern, escapeCode)
  const collation = getCollation(collationName)
  if (collation.isBinary && !segments.some((segment) => segment.includes(ANY_CHARACTER))) {
    return matchSegments(
      segments.map((segment) => segment.map((code) => String.fromCodePoint(code)).join("")),
      (text, segment, at) => text.startsWith(segment, at),
      (text, segment, from) => text.indexOf(segment, from),
    )
  }
  type Codes = ReadonlyArray<number>
  const standsAt = (text: Codes, segment: Codes, at: number): boolean =>
    segment.every(
      (code, i) => code === ANY_CHARACTER || code === text[at + i] || collation.sameCharacter(code, text[at + i]!),
    )
  const matches = matchSegments<Codes>(segments, standsAt, (text, segment, from) => {
    for (let at = from; at + segment.length <= text.length; at++) if (standsAt(text, segment, at)) return at
    return -1
  })
  return (text) => matches(Array.from(text, (character) => character.codePointAt(0)!))
}

const lowerAscii = (text: string): string => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())

function like(ignoresCase: boolean): FunctionDefinition {
  const make = (node: Call) => {
    const collation = node.collation ?? "binary"
    const matcherFor = remembering((key) => {
      const [escapeCode, pattern] = [key.charCodeAt(0), key.slice(1)]
      if (!ignoresCase) return likeMatcher(pattern, escapeCode, collation)
      const lowered = Array.from(pattern, (each) => (each.charCodeAt(0) === escapeCode ? each : lowerAscii(each)))
      const matches = likeMatcher(lowered.join(""), escapeCode, collation === "binary" ? collation : "utf8mb4_bin")
      return (text: string) => matches(lowerAscii(text))
    })
    const escapeCode = node.args[2]
    const fixed = node.args[1]!._tag === "Literal" && escapeCode?._tag === "Literal"
    let matches: ((text: string) => boolean) | undefined
    return (text: string, pattern: string, code: number) => {
      if (matches === undefined || !fixed) matches = matcherFor(String.fromCharCode(code & 0xff) + pattern)
      return truth(matches(text))
    }
  }
  const operator = ignoresCase ? "ILIKE" : "LIKE"
  const entry = define({
    operator,
    params: ["string", "string", "count"],
    returns: booleanType,
    predicate: !ignoresCase,
    make,
  })
  return {
    ...entry,
    arity: [2, 3],
    resolve: ([text, pattern, escapeCode = integerLiteral(BACKSLASH)], builder) =>
      entry.resolve([text!, pattern!, escapeCode], builder),
  }
}

export const likeFunctions: FunctionGroup = { like: like(false), ilike: like(true) }
