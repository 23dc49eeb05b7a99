/** Functions that make JSON documents, or changed copies of them. */
import { EvaluationError, InvalidQuery } from "../../errors.js"
import { Json } from "../../values/json.js"
import { type JsonNode, MAX_JSON_DEPTH } from "../../values/json-node.js"
import type { Value } from "../../values/value.js"
import { coerceToCollation } from "../coerce.js"
import type { Expr } from "../expr.js"
import { jsonType } from "../typing.js"
import { define, defineWithNulls } from "./define.js"
import type { Builder, FunctionDefinition, FunctionGroup } from "./definition.js"
import { type Match, type Path, placeIn, replaceAt, select } from "./json-path.js"
import { depthOf, itemsOf, singlePathOf, takingDocuments } from "./json-search.js"

function documentOf(node: JsonNode): Json {
  if (depthOf(node) - 1 <= MAX_JSON_DEPTH) return Json.of(node)
  throw new EvaluationError({ message: `A JSON document may have at most ${MAX_JSON_DEPTH} levels`, code: 3157 })
}

const memberOf = (value: Value): JsonNode => (value as Json | null)?.node ?? null

/** Casts arguments that come in pairs of a text and a value. */
function pairArguments(args: ReadonlyArray<Expr>, { name, env, call }: Builder): Array<Expr> {
  if (args.length % 2 !== 0) throw new InvalidQuery({ message: `${name.toUpperCase()} lacks its last value` })
  return args.map((arg, i) => (i % 2 === 0 ? coerceToCollation(arg, "utf8mb4_bin", env) : call("json_member", [arg])))
}

const inPairs = (values: ReadonlyArray<Value>): Array<readonly [text: string | null, value: JsonNode]> =>
  values.flatMap((text, i) => (i % 2 === 0 ? [[text as string | null, memberOf(values[i + 1]!)] as const] : []))

type Change = (root: JsonNode, path: Path, value: JsonNode) => JsonNode

/** A function of a document and pairs of a path and a value, which are applied in turn. */
const changing = (change: Change): FunctionDefinition => ({
  arity: [3, Number.POSITIVE_INFINITY],
  acceptsNull: true,
  canFail: true,
  resolve: ([json, ...pairs], builder) => ({
    args: [builder.call("json_document", [json!]), ...pairArguments(pairs, builder)],
    type: jsonType,
  }),
  compile:
    (_, [document, ...rest]) =>
    (row) => {
      const json = document!(row) as Json | null
      if (json === null) return null
      const pairs = inPairs(rest.map((arg) => arg(row)))
      if (pairs.some(([path]) => path === null)) return null
      return documentOf(pairs.reduce((root, [path, value]) => change(root, singlePathOf(path!), value), json.node))
    },
})

const parentOf = (root: JsonNode, path: Path): Match | undefined => select(root, path.slice(0, -1))[0]

const replace: Change = (root, path, value) => {
  const [match] = select(root, path)
  return match === undefined ? root : replaceAt(root, match.steps, value)
}

/** An index beyond the end appends, and makes an array of what is not one. */
const insert: Change = (root, path, value) => {
  const parent = select(root, path).length === 0 ? parentOf(root, path) : undefined
  const leg = path.at(-1)
  if (parent === undefined) return root
  if (leg?.kind !== "member") return replaceAt(root, parent.steps, [...itemsOf(parent.node), value])
  return parent.node instanceof Map ? replaceAt(root, parent.steps, new Map(parent.node).set(leg.key, value)) : root
}

const arrayAppend: Change = (root, path, value) => {
  const [match] = select(root, path)
  // Unlike MySQL, TiDB appends the items of an array, not the array.
  return match === undefined ? root : replaceAt(root, match.steps, [...itemsOf(match.node), ...itemsOf(value)])
}

const arrayInsert: Change = (root, path, value) => {
  const leg = path.at(-1)
  if (leg?.kind !== "index") throw new EvaluationError({ message: "The path must end in an array's index", code: 3165 })
  const parent = parentOf(root, path)
  if (!Array.isArray(parent?.node)) return root
  return replaceAt(root, parent.steps, parent.node.toSpliced(Math.max(0, placeIn(parent.node, leg.index)), 0, value))
}

function remove(root: JsonNode, path: Path): JsonNode {
  const leg = path.at(-1)
  if (leg === undefined) throw new EvaluationError({ message: "The path '$' cannot be removed", code: 3153 })
  const { node, steps } = parentOf(root, path) ?? { node: null, steps: [] }
  if (leg.kind === "index" && Array.isArray(node))
    return replaceAt(
      root,
      steps,
      node.filter((_, i) => i !== placeIn(node, leg.index)),
    )
  return leg.kind === "member" && node instanceof Map
    ? replaceAt(root, steps, new Map([...node].filter(([key]) => key !== leg.key)))
    : root
}

/** Objects that stand side by side become one, and all else joins an array. */
function mergePreserving(nodes: ReadonlyArray<JsonNode>): JsonNode {
  const runs: Array<JsonNode> = []
  for (const node of nodes) {
    const last = runs.at(-1)
    if (!(last instanceof Map && node instanceof Map)) runs.push(node instanceof Map ? new Map(node) : node)
    else
      for (const [key, value] of node) last.set(key, last.has(key) ? mergePreserving([last.get(key)!, value]) : value)
  }
  return runs.length === 1 ? runs[0]! : runs.flatMap(itemsOf)
}

/** RFC 7396. */
function mergePatch(target: JsonNode | undefined, patch: JsonNode): JsonNode {
  if (!(patch instanceof Map)) return patch
  const result = new Map(target instanceof Map ? target : [])
  for (const [key, value] of patch) {
    if (value === null) result.delete(key)
    else result.set(key, mergePatch(result.get(key), value))
  }
  return result
}

export const jsonChangeFunctions: FunctionGroup = {
  json_array: defineWithNulls({
    params: ["member*"],
    returns: jsonType,
    run: (...items) => documentOf(items.map(memberOf)),
  }),
  json_object: {
    arity: [0, Number.POSITIVE_INFINITY],
    acceptsNull: true,
    canFail: true,
    resolve: (args, builder) => ({ args: pairArguments(args, builder), type: jsonType }),
    compile: (_, args) => (row) => {
      const pairs = inPairs(args.map((arg) => arg(row)))
      if (pairs.every(([key]) => key !== null)) return documentOf(new Map(pairs as Array<[string, JsonNode]>))
      throw new EvaluationError({ message: "The name of a JSON member cannot be NULL", code: 3158 })
    },
  },
  json_set: changing((root, path, value) => (select(root, path).length > 0 ? replace : insert)(root, path, value)),
  json_insert: changing(insert),
  json_replace: changing(replace),
  json_array_append: changing(arrayAppend),
  json_array_insert: changing(arrayInsert),
  json_remove: define({
    params: ["json", "text*"],
    minArguments: 2,
    returns: jsonType,
    canFail: true,
    run: (json, ...paths) => Json.of(paths.map(singlePathOf).reduce(remove, json.node)),
  }),
  json_merge_preserve: takingDocuments(
    "all",
    define({
      aliases: ["json_merge"],
      params: ["json*"],
      minArguments: 2,
      returns: jsonType,
      run: (...documents) => documentOf(mergePreserving(documents.map((json) => json.node))),
    }),
  ),
  json_merge_patch: takingDocuments(
    "all",
    defineWithNulls({
      params: ["json*"],
      minArguments: 2,
      returns: jsonType,
      run(...documents) {
        // What is not an object replaces all that came before it, even NULL.
        const [first, ...patches] = documents.slice(
          Math.max(
            0,
            documents.findLastIndex((json) => !(json?.node instanceof Map)),
          ),
        )
        return first ? Json.of(patches.map(memberOf).reduce(mergePatch, first.node)) : null
      },
    }),
  ),
}
