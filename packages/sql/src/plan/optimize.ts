import { Effect } from "effect"
import { attempt, type ThrownError } from "../read/attempt.js"
import { prepareRead } from "../read/read.js"
import { mapKeys, type Rewriting } from "./build.js"
import { decorrelate } from "./decorrelate.js"
import { addKeyFilters } from "./join-keys.js"
import type { Plan } from "./plan.js"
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
    const pushed = yield* attempt(() => {
      // Filters go first, so that subqueries are answered only for rows that pass them.
      const filtered = pushFilters(expanded, rewriting)
      const joined = has(filtered, "Apply") ? pushFilters(decorrelate(filtered, rewriting), rewriting) : filtered
      return pruneColumns(pushIntoReads(pruneColumns(joined), rewriting))
    })
    const plan = has(pushed, "Sort") ? yield* useKeyOrder(pushed, rewriting) : pushed
    if (!has(plan, "Join")) return plan
    return addKeyFilters(plan, yield* loadReadSizes(plan, rewriting.environment), rewriting)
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
