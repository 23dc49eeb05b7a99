/** JSON paths such as `$.a[0]`, `$.*`, `$**.b` and `$[1 to last]`. */
import { EvaluationError } from "../../errors.js"
import { type JsonNode, sortedMembers } from "../../values/json-node.js"
import { parseJson, quoteJson } from "../../values/json-text.js"
import { firstChars } from "../../values/text.js"

/** In a range, -1 is the last item, -2 the one before, and so on. */
export type Leg =
  | { readonly kind: "member"; readonly key: string }
  | { readonly kind: "index"; readonly index: number }
  | { readonly kind: "range"; readonly from: number; readonly to: number }
  | { readonly kind: "members" | "items" | "descendants" }

export type Path = ReadonlyArray<Leg>

/** A value, and the keys and indexes that lead to it from the root. */
export interface Match {
  readonly node: JsonNode
  readonly steps: ReadonlyArray<string | number>
}

const MAX_LEGS = 1000
const INDEX = String.raw`\d+|last(?:\s*-\s*\d+)?`
const IDENTIFIER = /^[a-zA-Z_$\P{ASCII}][\w$\P{ASCII}]*$/u
const LEG = new RegExp(
  String.raw`(?:\.\s*(?<member>\*|"(?:[^"\\]|\\.)*"|[^\s.[*"]+)|\[\s*(?:\*|(?<from>${INDEX})(?:\s+to\s+(?<to>${INDEX}))?)\s*\]|\*\*(?!\*))\s*`,
  "sy",
)

const indexOf = (text: string): number =>
  text.startsWith("last") ? -1 - Number(/\d+/.exec(text)?.[0] ?? 0) : Number(text)

function legOf(match: RegExpExecArray): Leg | undefined {
  const { member, from, to } = match.groups!
  if (member === "*") return { kind: "members" }
  if (member !== undefined) {
    const quoted = member.startsWith('"')
    const key = parseJson(quoted ? member : `"${member}"`)
    return typeof key === "string" && (quoted || IDENTIFIER.test(key)) ? { kind: "member", key } : undefined
  }
  if (from === undefined) return { kind: match[0].startsWith("[") ? "items" : "descendants" }
  const [first, last] = [indexOf(from), indexOf(to ?? from)]
  if (Math.max(Math.abs(first), Math.abs(last)) > 2 ** 32 - 1 || (first < 0 === last < 0 && first > last))
    return undefined
  return to === undefined ? { kind: "index", index: first } : { kind: "range", from: first, to: last }
}

export function parsePath(text: string): Path {
  const legs: Array<Leg | undefined> = []
  const root = /^\s*\$\s*/.exec(text)
  let at = root?.[0].length ?? 0
  LEG.lastIndex = at
  for (let match = LEG.exec(text); match !== null && legs.length < MAX_LEGS; match = LEG.exec(text)) {
    at = LEG.lastIndex
    legs.push(legOf(match))
  }
  if (root === null || at < text.length || legs.includes(undefined) || legs.at(-1)?.kind === "descendants") {
    throw new EvaluationError({ message: `Invalid JSON path expression: '${firstChars(text, 60)}'`, code: 3143 })
  }
  return legs as Path
}

export const selectsMany = (path: Path): boolean => path.some((leg) => leg.kind !== "member" && leg.kind !== "index")

/** The place in an array that an index of a path means. It may lie outside the array. */
export const placeIn = (items: ReadonlyArray<JsonNode>, index: number): number =>
  index < 0 ? items.length + index : index

function childrenOf({ node, steps }: Match): Array<Match> {
  const entries = Array.isArray(node) ? [...node.entries()] : node instanceof Map ? sortedMembers(node) : []
  return entries.map(([step, child]) => ({ node: child, steps: [...steps, step] }))
}

/** A value and all that is inside it, in the order of the text. */
export const descendantsOf = (match: Match): Array<Match> => [match, ...childrenOf(match).flatMap(descendantsOf)]

function follow(match: Match, leg: Leg): Array<Match> {
  const { node, steps } = match
  switch (leg.kind) {
    case "member":
      return node instanceof Map && node.has(leg.key) ? [{ node: node.get(leg.key)!, steps: [...steps, leg.key] }] : []
    case "members":
      return node instanceof Map ? childrenOf(match) : []
    case "items":
      return Array.isArray(node) ? childrenOf(match) : []
    case "descendants":
      return descendantsOf(match)
    default: {
      const [from, to] = leg.kind === "index" ? [leg.index, leg.index] : [leg.from, leg.to]
      // Anything that is not an array counts as its own first item.
      if (!Array.isArray(node)) return from === 0 && to >= -1 ? [match] : []
      const [first, last] = [placeIn(node, from), placeIn(node, to)]
      if (first < 0 || first > last) return []
      return node.slice(first, last + 1).map((item, i) => ({ node: item, steps: [...steps, first + i] }))
    }
  }
}

export const distinctMatches = (matches: ReadonlyArray<Match>): Array<Match> => [
  ...new Map(matches.map((match) => [JSON.stringify(match.steps), match])).values(),
]

export function select(root: JsonNode, path: Path): Array<Match> {
  let matches: Array<Match> = [{ node: root, steps: [] }]
  let mayRepeat = false
  for (const leg of path) {
    matches = matches.length === 1 ? follow(matches[0]!, leg) : matches.flatMap((match) => follow(match, leg))
    mayRepeat ||= leg.kind === "descendants"
    if (mayRepeat) matches = distinctMatches(matches)
  }
  return matches
}

export const printSteps = (steps: Match["steps"]): string =>
  `$${steps.map((step) => (typeof step === "number" ? `[${step}]` : `.${IDENTIFIER.test(step) ? step : quoteJson(step)}`)).join("")}`

/** A copy of the document with the value at `steps` replaced. */
export function replaceAt(root: JsonNode, [step, ...rest]: Match["steps"], value: JsonNode): JsonNode {
  if (step === undefined) return value
  if (Array.isArray(root)) return root.with(step as number, replaceAt(root[step as number]!, rest, value))
  const object = root as Map<string, JsonNode>
  return new Map(object).set(step as string, replaceAt(object.get(step as string)!, rest, value))
}
