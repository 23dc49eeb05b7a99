/** Regular expressions in TiDB's dialect, which is RE2. They take linear time, whatever the pattern. */
import { type Matcher, RE2JS, RE2JSException } from "re2js"
import { EvaluationError, Unsupported } from "../../errors.js"
import { charCount, firstChars } from "../../values/text.js"
import type { Call } from "../expr.js"
import { bigintType, booleanType } from "../typing.js"
import { define } from "./define.js"
import { type FunctionGroup, remembering, truth } from "./definition.js"

const REGEXP_ERROR = 1139

function fail(message: string): never {
  throw new EvaluationError({ message: `Got error '${message}' from regexp`, code: REGEXP_ERROR })
}

function flagsOf(matchType: string, collation: string): number {
  if (!/^[cims]*$/.test(matchType)) fail("Invalid match type")
  const lastCase = matchType.match(/[ci]/g)?.at(-1) ?? (collation.endsWith("_ci") ? "i" : "c")
  return (
    (lastCase === "i" ? RE2JS.CASE_INSENSITIVE : 0) |
    (matchType.includes("m") ? RE2JS.MULTILINE : 0) |
    (matchType.includes("s") ? RE2JS.DOTALL : 0)
  )
}

function compilerFor(node: Call): (pattern: string, matchType?: string) => RE2JS {
  const byType = remembering((matchType) => {
    const flags = flagsOf(matchType, node.collation!)
    return remembering((pattern) => {
      try {
        return pattern === "" ? fail("Empty pattern is invalid") : RE2JS.compile(pattern, flags)
      } catch (error) {
        if (error instanceof RE2JSException) fail(error.message)
        throw error
      }
    })
  })
  return (pattern, matchType = "") => byType(matchType)(pattern)
}

/** For a binary string TiDB answers with the hexadecimal spelling of the result, which nobody can want. */
function textCompilerFor(node: Call): (pattern: string, matchType?: string) => RE2JS {
  if (node.collation === "binary") throw new Unsupported({ construct: `${node.name.toUpperCase()} on a binary string` })
  return compilerFor(node)
}

/** The text before a position, and the text from it on. */
function splitAt(text: string, position: number): readonly [string, string] {
  if (position < 1 || position > Math.max(1, charCount(text))) fail("Index out of bounds in regular expression search")
  const head = firstChars(text, position - 1)
  return [head, text.slice(head.length)]
}

/** Steps through the matches as Go does: an empty match right behind another match does not count. */
function* matchesIn(regexp: RE2JS, text: string): Generator<Matcher> {
  const matcher = regexp.matcher(text)
  for (let previousEnd = -1; matcher.find(); previousEnd = matcher.end()) {
    if (matcher.end() !== previousEnd) yield matcher
  }
}

function nthMatch(regexp: RE2JS, text: string, occurrence: number): Matcher | undefined {
  let left = occurrence
  for (const match of matchesIn(regexp, text)) if (--left <= 0) return match
  return undefined
}

/** In a replacement, `\1` is a group, and a backslash before anything else is dropped. */
const expand = (replacement: string, match: Matcher): string =>
  replacement.replace(/\\(.?)/gsu, (_, escaped: string) => {
    if (!/\d/.test(escaped)) return escaped
    return Number(escaped) > match.groupCount()
      ? fail("Substitution number is out of range")
      : (match.group(Number(escaped)) ?? "")
  })

export const regexpFunctions: FunctionGroup = {
  regexp_like: define({
    aliases: ["regexp", "rlike"],
    params: ["text", "text", "text?"],
    collatedBy: [0, 1],
    returns: booleanType,
    predicate: true,
    canFail: true,
    make(node) {
      const compile = compilerFor(node)
      return (text, pattern, matchType) => truth(compile(pattern, matchType).test(text))
    },
  }),
  regexp_substr: define({
    params: ["string", "string", "count?", "count?", "text?"],
    returns: "string",
    canFail: true,
    make(node) {
      const compile = textCompilerFor(node)
      return (text, pattern, position = 1, occurrence = 1, matchType = "") =>
        nthMatch(compile(pattern, matchType), splitAt(text, position)[1], occurrence)?.group() ?? null
    },
  }),
  regexp_instr: define({
    params: ["string", "string", "count?", "count?", "count?", "text?"],
    returns: bigintType,
    canFail: true,
    make(node) {
      const compile = textCompilerFor(node)
      return (text, pattern, position = 1, occurrence = 1, wantsEnd = 0, matchType = "") => {
        if (wantsEnd !== 0 && wantsEnd !== 1) fail("Incorrect arguments to regexp_instr: return_option must be 1 or 0")
        const rest = text === "" && position > 0 ? "" : splitAt(text, position)[1]
        const match = nthMatch(compile(pattern, matchType), rest, occurrence)
        return BigInt(
          match === undefined ? 0 : position + charCount(rest.slice(0, wantsEnd ? match.end() : match.start())),
        )
      }
    },
  }),
  regexp_replace: define({
    params: ["string", "string", "string", "count?", "count?", "text?"],
    returns: "string",
    canFail: true,
    make(node) {
      const compile = textCompilerFor(node)
      return (text, pattern, replacement, position = 1, occurrence = 0, matchType = "") => {
        const [head, rest] = splitAt(text, position)
        let [result, copied, seen] = [head, 0, 0]
        for (const match of matchesIn(compile(pattern, matchType), rest)) {
          if (occurrence !== 0 && ++seen !== Math.max(1, occurrence)) continue
          result += rest.slice(copied, match.start()) + expand(replacement, match)
          copied = match.end()
        }
        return result + rest.slice(copied)
      }
    },
  }),
}
