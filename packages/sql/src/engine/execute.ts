import { Chunk, Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { EvaluationError, Unsupported } from "#core/errors"
import { literal } from "#core/expr/literals"
import type { Value } from "#core/values/value"
import { extend, Rewriting, select } from "../plan/build.js"
import { expand } from "../plan/expand.js"
import { optimize } from "../plan/optimize.js"
import type { Apply, Plan } from "../plan/plan.js"
import { pruneColumns } from "../plan/prune.js"
import type { Relation } from "../plan/relation.js"
import { freeColumns, freeCtes, inputsOf, nodesOf, withInputs } from "../plan/traverse.js"
import { attempt } from "../read/attempt.js"
import { renderExplain } from "../read/explain.js"
import { tooManyRows } from "./duckdb/failures.js"
import type { ExecuteError, RunError } from "./errors.js"
import { explainPlan, type Lowered } from "./explain.js"
import { Lowering } from "./lower.js"
import type { ExecuteOptions } from "./options.js"
import { Placement } from "./placement.js"
import { Profile } from "./profile.js"
import { Runner } from "./runner.js"
import { Carriers } from "./sql/carriers.js"

export type { ExecuteError, ExecuteOptions }

/** The rows of a query. Their columns are those of `outputOf(relation)`, by position. */
export const execute = (relation: Relation, options: ExecuteOptions): Stream.Stream<RowChunk, ExecuteError> =>
  Stream.unwrap(Effect.map(Execution.of(relation, options), (execution) => execution.rows(execution.expanded)))

/** The plan as the lines of a tree. With `analyze` the query runs first. Constant subqueries run in any case. */
export const explain = (
  relation: Relation,
  options: ExecuteOptions & { readonly analyze?: boolean },
): Effect.Effect<ReadonlyArray<string>, ExecuteError> =>
  Effect.gen(function* () {
    const execution = yield* Execution.of(relation, options)
    const optimized = yield* execution.optimize(execution.expanded)
    let last = yield* execution.lower(optimized, false)
    if (options.analyze) {
      yield* Stream.runDrain(
        execution.run(optimized, (lowered) => {
          last = lowered
        }),
      )
    }
    return renderExplain(yield* explainPlan(last, options.environment, options.analyze === true))
  })

class Execution {
  readonly expanded: Plan
  readonly #rewriting: Rewriting
  readonly #options: ExecuteOptions

  private constructor(relation: Relation, options: ExecuteOptions) {
    if (!options.settings.fileAccess && [...nodesOf(relation)].some((node) => node._tag === "FileScan")) {
      throw new Unsupported({ construct: "reading a local file", advice: "Turn on the setting fileAccess" })
    }
    this.#options = options
    this.#rewriting = new Rewriting(relation, options.environment)
    this.expanded = expand(relation, this.#rewriting)
  }

  static of(relation: Relation, options: ExecuteOptions): Effect.Effect<Execution, ExecuteError> {
    return attempt(() => new Execution(relation, options))
  }

  rows(plan: Plan): Stream.Stream<RowChunk, ExecuteError> {
    return Stream.unwrap(Effect.map(this.optimize(plan), (optimized) => this.run(optimized)))
  }

  optimize(plan: Plan): Effect.Effect<Plan, ExecuteError> {
    return Effect.flatMap(this.#answerConstantSubqueries(plan), (answered) => optimize(answered, this.#rewriting))
  }

  lower(optimized: Plan, cautious: boolean): Effect.Effect<Lowered, ExecuteError> {
    return attempt(() => {
      const placement = new Placement(new Carriers(cautious))
      const plan = pruneColumns(new Lowering(placement, this.#rewriting).exactly(optimized))
      return { plan, placement, profile: new Profile(this.#options.stats) }
    })
  }

  /**
   * DuckDB computes in 64 or 128 bits, and fails beyond them. The query then runs again with all arithmetic in the
   * evaluator, which has TiDB's 65 digits and TiDB's errors. A query that runs out of memory runs again stepwise.
   */
  run(optimized: Plan, onStart?: (lowered: Lowered) => void): Stream.Stream<RowChunk, ExecuteError> {
    let hasGivenRows = false
    const pass = (cautious: boolean, stepwise: boolean): Stream.Stream<RowChunk, ExecuteError> =>
      Stream.unwrap(
        Effect.map(this.lower(optimized, cautious), (lowered) => {
          onStart?.(lowered)
          return Runner.run(lowered.plan, lowered.placement, { ...this.#options, stepwise }, lowered.profile)
        }),
      ).pipe(
        Stream.map((chunk) => {
          hasGivenRows = true
          return chunk
        }),
        Stream.catchAll((error: RunError) => {
          const isOutOfMemory = error._tag === "EngineError" && error.message.includes("Out of Memory")
          if (isOutOfMemory && !stepwise && !hasGivenRows) return pass(cautious, true)
          if (error._tag !== "CarrierOverflow") return Stream.fail(error)
          if (!cautious && !hasGivenRows) return pass(true, stepwise)
          return Stream.fail(new EvaluationError({ message: `A value is out of range (${error.message})`, code: 1690 }))
        }),
      )
    return pass(false, false)
  }

  /** As in TiDB, a subquery that depends on no row is answered first. Its value can then narrow a read. */
  #answerConstantSubqueries(plan: Plan): Effect.Effect<Plan, ExecuteError> {
    if (![...nodesOf(plan)].some(isConstantSubquery)) return Effect.succeed(plan)
    return Effect.gen(this, function* () {
      if (!isConstantSubquery(plan)) {
        return withInputs(plan, yield* Effect.forEach(inputsOf(plan), (input) => this.#answerConstantSubqueries(input)))
      }
      const values = yield* this.#answer(plan)
      const constants = plan.columns.map((column, at) => ({ column, value: literal(values[at] ?? null, column.type) }))
      return extend(yield* this.#answerConstantSubqueries(plan.input), constants)
    })
  }

  #answer({ kind, subquery }: Apply): Effect.Effect<ReadonlyArray<Value>, ExecuteError> {
    const input = kind === "exists" ? select(subquery, []) : subquery
    const first = this.rows({ _tag: "Limit", input, count: kind === "exists" ? 1n : 2n, offset: 0n })
    return Effect.flatMap(Stream.runCollect(first), (chunks) => {
      const rows = Chunk.toReadonlyArray(chunks).flatMap((chunk) => chunk.valueRows())
      if (kind === "exists") return Effect.succeed([BigInt(rows.length)])
      return rows.length > 1 ? Effect.fail(tooManyRows()) : Effect.succeed(rows[0] ?? [])
    })
  }
}

const isConstantSubquery = (plan: Plan): plan is Apply & { readonly kind: "scalar" | "exists" } =>
  plan._tag === "Apply" &&
  plan.kind !== "any" &&
  freeColumns(plan.subquery).length + freeCtes(plan.subquery).length === 0
