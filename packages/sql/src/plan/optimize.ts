import { Effect } from "effect"
import { attempt, type ThrownError } from "../read/attempt.js"
import { estimateRead, prepareRead } from "../read/read.js"
import { mapKeys, mapValues, type Rewriting } from "./build.js"
import { decorrelate } from "./decorrelate.js"
import { addKeyFilters } from "./join-keys.js"
import type { Aggregate, Plan } from "./plan.js"
import { pruneColumns } from "./prune.js"
import { pushFilters } from "./push-filters.js"
import { isDeterministicNode, limited, pushIntoReads, readBeneath } from "./push-into-reads.js"
import { requestOf } from "./requests.js"
import { loadReadSizes } from "./sizes.js"
import { inputsOf, nodesOf, withInputs } from "./traverse.js"

const has = (plan: Plan, tag: Plan["_tag"]): boolean => [...nodesOf(plan)].some((node) => node._tag === tag)

/** Rewrites an expanded plan so that it reads as little as it can. It gives the same rows. */
export const optimize = (expanded: Plan, rewriting: Rewriting): Effect.Effect<Plan, ThrownError> =>
  Effect.gen(function* () {
    const pruned = yield* attempt(() => {
      // Filters go first, so that subqueries are answered only for rows that pass them.
      const filtered = pushFilters(expanded, rewriting)
      const joined = has(filtered, "Apply") ? pushFilters(decorrelate(filtered, rewriting), rewriting) : filtered
      return pruneColumns(joined)
    })
    const keptHere = new Set(
      yield* Effect.filter(
        [...nodesOf(pruned)].filter((node) => node._tag === "Aggregate"),
        (node) => hasSmallGroups(node, rewriting),
      ),
    )
    const pushed = yield* attempt(() => pruneColumns(pushIntoReads(pruned, keptHere, rewriting)))
    const plan = has(pushed, "Sort") ? yield* useKeyOrder(pushed, rewriting) : pushed
    if (!has(plan, "Join")) return plan
    return addKeyFilters(plan, yield* loadReadSizes(plan, rewriting.environment), rewriting)
  })

/** A store aggregates a region at a time. With more groups than this, it would send about as many rows as it read. */
const MAX_PUSHED_GROUPS = 100_000

const hasSmallGroups = ({ input, keys }: Aggregate, { environment }: Rewriting): Effect.Effect<boolean> =>
  Effect.gen(function* () {
    const below = readBeneath(input)
    if (!below || keys.length === 0) return false
    const { source, columns } = below.read
    const { rows } = yield* estimateRead(source, { columns, environment })
    const storedKeys =
      rows > MAX_PUSHED_GROUPS ? mapValues(keys, below.inline).filter(({ value }) => value._tag === "Column") : []
    // A column of which the statistics know nothing is estimated to have a value for every row.
    return yield* Effect.exists(storedKeys, (key) =>
      Effect.map(
        estimateRead(source, { columns, aggregate: { keys: [key], aggregates: [] }, environment }),
        (groups) => groups.rows > MAX_PUSHED_GROUPS && groups.rows < rows,
      ),
    )
  })

/** Drops each sort whose order a table's key or an index can give. */
const useKeyOrder = (plan: Plan, rewriting: Rewriting): Effect.Effect<Plan, ThrownError> =>
  Effect.gen(function* () {
    const below = plan._tag === "Sort" && isDeterministicNode(plan) ? readBeneath(plan.input) : undefined
    if (plan._tag === "Sort" && below) {
      const read = { ...below.read, order: mapKeys(plan.keys, below.inline) }
      const { sortsInMemory } = yield* prepareRead(read.source, requestOf(read, rewriting.environment))
      return sortsInMemory ? plan : limited(plan.input, plan.keys, undefined)
    }
    return withInputs(plan, yield* Effect.forEach(inputsOf(plan), (input) => useKeyOrder(input, rewriting)))
  })
