/** Functions that look into JSON documents. */
import { EvaluationError, InvalidQuery } from "../../errors.js"
import { kindOf } from "../../types/types.js"
import { Json } from "../../values/json.js"
import { compareJson } from "../../values/json-compare.js"
import { type JsonNode, sortedMembers } from "../../values/json-node.js"
import { formatJson, parseJson, quoteAsGo, quoteJson } from "../../values/json-text.js"
import { coerce } from "../coerce.js"
import { ErrorCode } from "../environment.js"
import { bigintType, booleanType, classOf, jsonType, textType } from "../typing.js"
import { byArguments, define, defineWithNulls } from "./define.js"
import { type FunctionDefinition, type FunctionGroup, truth } from "./definition.js"
import { descendantsOf, distinctMatches, type Path, parsePath, printSteps, select, selectsMany } from "./json-path.js"
import { likeMatcher } from "./like.js"

/** Marks a JSON function whose arguments at these places must be JSON or text. It can fail, since text is parsed. */
export const takingDocuments = (
  places: ReadonlyArray<number> | "all",
  entry: FunctionDefinition,
): FunctionDefinition => ({
  ...entry,
  canFail: true,
  resolve(args, builder) {
    const wrong = args.findIndex(
      ({ type }, i) =>
        (places === "all" || places.includes(i)) &&
        type.name !== "json" &&
        (classOf(type) !== "string" || kindOf(type) === "bytes"),
    )
    if (wrong < 0) return entry.resolve(args, builder)
    throw new InvalidQuery({ message: `Argument ${wrong + 1} of ${builder.name.toUpperCase()} must be JSON or text` })
  },
})

const parsedPaths = new Map<string, Path>()

/** Paths are nearly always constants, so each is parsed once. */
function pathOf(text: string): Path {
  if (parsedPaths.size > 1000) parsedPaths.clear()
  if (!parsedPaths.has(text)) parsedPaths.set(text, parsePath(text))
  return parsedPaths.get(text)!
}

export function singlePathOf(text: string): Path {
  const path = pathOf(text)
  if (!selectsMany(path)) return path
  throw new EvaluationError({ message: "Here a JSON path may not contain *, ** or a range", code: 3149 })
}

const nodeAt = (json: Json, path = "$"): JsonNode | undefined => select(json.node, singlePathOf(path))[0]?.node

function wantsAll(word: string): boolean {
  if (/^(one|all)$/i.test(word)) return word.toLowerCase() === "all"
  throw new EvaluationError({ message: "The second argument can only be 'one' or 'all'", code: 3154 })
}

const same = (a: JsonNode, b: JsonNode): boolean => compareJson(a, b) === 0

export const itemsOf = (node: JsonNode): Array<JsonNode> => (Array.isArray(node) ? node : [node])

function contains(whole: JsonNode, part: JsonNode): boolean {
  if (whole instanceof Map)
    return part instanceof Map && [...part].every(([key, value]) => whole.has(key) && contains(whole.get(key)!, value))
  if (!Array.isArray(whole)) return same(whole, part)
  return Array.isArray(part) ? part.every((item) => contains(whole, item)) : whole.some((item) => contains(item, part))
}

function overlaps(a: JsonNode, b: JsonNode): boolean {
  if (a instanceof Map && b instanceof Map) return [...b].some(([key, value]) => a.has(key) && same(a.get(key)!, value))
  return itemsOf(a).some((left) => itemsOf(b).some((right) => same(left, right)))
}

export function depthOf(node: JsonNode): number {
  const children = node instanceof Map ? [...node.values()] : Array.isArray(node) ? node : []
  return 1 + children.reduce<number>((deepest, child) => Math.max(deepest, depthOf(child)), 0)
}

function pretty(node: JsonNode, indent: string): string {
  const inner = `${indent}  `
  const lines = Array.isArray(node)
    ? node.map((item) => pretty(item, inner))
    : node instanceof Map
      ? sortedMembers(node).map(([key, value]) => `${quoteJson(key)}: ${pretty(value, inner)}`)
      : []
  if (lines.length === 0) return formatJson(node)
  const [open, close] = Array.isArray(node) ? "[]" : "{}"
  return `${open}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${close}`
}

function unquote(text: string): string {
  if (text.length < 2 || !text.startsWith('"') || !text.endsWith('"')) return text
  const parsed = parseJson(text)
  if (typeof parsed === "string") return parsed
  throw new EvaluationError({ message: "Invalid JSON text in JSON_UNQUOTE", code: ErrorCode.invalidJson })
}

const unquoting = byArguments(
  ([arg]) => (arg!.type.name === "json" ? 0 : 1),
  [
    define({
      params: ["json"],
      returns: textType,
      run: ({ node }) => (typeof node === "string" ? node : formatJson(node)),
    }),
    define({ params: ["text"], returns: textType, run: unquote }),
  ],
)

const validText = define({
  params: ["text"],
  returns: booleanType,
  predicate: true,
  run: (text) => truth(parseJson(text) !== undefined),
})

const quoting = define({ params: ["text"], returns: textType, run: quoteAsGo })

export const jsonSearchFunctions: FunctionGroup = {
  json_extract: takingDocuments(
    [0],
    define({
      params: ["json", "text*"],
      minArguments: 2,
      returns: jsonType,
      run(json, ...texts) {
        const paths = texts.map(pathOf)
        const found = paths.flatMap((path) => select(json.node, path)).map((match) => match.node)
        if (found.length === 0) return null
        return Json.of(paths.length > 1 || selectsMany(paths[0]!) ? found : found[0]!)
      },
    }),
  ),
  json_unquote: takingDocuments([0], unquoting),
  json_quote: {
    ...quoting,
    resolve(args, builder) {
      if (classOf(args[0]!.type) !== "string") throw new InvalidQuery({ message: "JSON_QUOTE takes text" })
      return quoting.resolve(args, builder)
    },
  },
  json_type: takingDocuments([0], define({ params: ["json"], returns: textType, run: (json) => json.typeName })),
  json_valid: {
    ...validText,
    resolve([arg], builder) {
      if (["json", "string"].includes(classOf(arg!.type))) return validText.resolve([arg!], builder)
      // Any other value is not valid, and NULL stays NULL.
      const text = coerce(arg!, "string", builder.env)
      return builder.call("ne", [text, text])
    },
  },
  json_length: define({
    params: ["json", "text?"],
    returns: bigintType,
    canFail: true,
    run(json, path) {
      const node = nodeAt(json, path)
      return node === undefined ? null : BigInt(node instanceof Map ? node.size : itemsOf(node).length)
    },
  }),
  json_depth: define({
    params: ["json"],
    returns: bigintType,
    canFail: true,
    run: (json) => BigInt(depthOf(json.node)),
  }),
  json_keys: takingDocuments(
    [0],
    define({
      params: ["json", "text?"],
      returns: jsonType,
      run(json, path) {
        // TiDB looks only into an object, even if the path leads to one in an array.
        const node = json.node instanceof Map ? nodeAt(json, path) : undefined
        return node instanceof Map ? Json.of(sortedMembers(node).map(([key]) => key)) : null
      },
    }),
  ),
  json_contains: takingDocuments(
    [0, 1],
    define({
      params: ["json", "json", "text?"],
      returns: booleanType,
      run(json, part, path) {
        const node = nodeAt(json, path)
        return node === undefined ? null : truth(contains(node, part.node))
      },
    }),
  ),
  json_contains_path: takingDocuments(
    [0],
    defineWithNulls({
      params: ["json", "text", "text*"],
      minArguments: 3,
      returns: booleanType,
      run(json, word, ...paths) {
        if (json === null || word === null) return null
        const all = wantsAll(word)
        const decisive = paths.find((path) => path === null || select(json.node, pathOf(path)).length > 0 !== all)
        return decisive === null ? null : truth((decisive === undefined) === all)
      },
    }),
  ),
  json_overlaps: takingDocuments(
    [0, 1],
    define({ params: ["json", "json"], returns: booleanType, run: (a, b) => truth(overlaps(a.node, b.node)) }),
  ),
  json_memberof: takingDocuments(
    [1],
    define({
      params: ["member", "json"],
      returns: booleanType,
      run: (value, json) => truth(itemsOf(json.node).some((item) => same(item, value.node))),
    }),
  ),
  json_search: takingDocuments(
    [0],
    defineWithNulls({
      params: ["json", "text", "text", "text?", "text*"],
      returns: jsonType,
      run(json, word, pattern, escapeText, ...paths) {
        if (json === null || word === null) return null
        const all = wantsAll(word)
        if (pattern === null || paths.includes(null)) return null
        if (Buffer.byteLength(escapeText ?? "") > 1)
          throw new EvaluationError({ message: "Incorrect arguments to ESCAPE", code: ErrorCode.wrongArguments })
        const matches = likeMatcher(pattern, (escapeText || "\\").charCodeAt(0), "utf8mb4_bin")
        const roots = (paths.length === 0 ? ["$"] : paths).flatMap((path) => select(json.node, pathOf(path!)))
        const found = distinctMatches(
          roots.flatMap(descendantsOf).filter(({ node }) => typeof node === "string" && matches(node)),
        )
        const printed = found.slice(0, all ? undefined : 1).map((match) => printSteps(match.steps))
        return printed.length === 0 ? null : Json.of(printed.length === 1 ? printed[0]! : printed)
      },
    }),
  ),
  json_pretty: define({ params: ["json"], returns: textType, canFail: true, run: (json) => pretty(json.node, "") }),
  json_storage_size: define({
    params: ["json"],
    returns: bigintType,
    canFail: true,
    run: (json) => BigInt(json.bytes.length),
  }),
}
