// The nodes that run on a stream of chunks. Most of the work is done by the operators that reads use too.
import { RowChunk } from "#core/chunk/row-chunk"
import { compile } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import { comparatorFor } from "#core/values/compare"
import type { Value } from "#core/values/value"
import type { Aggregate, Filter, Limit, Project, Sort, Window } from "../../plan/plan.js"
import { outputOf } from "../../plan/traverse.js"
import { aggregateOperator } from "../../read/local/aggregate-operator.js"
import { Input } from "../../read/local/operator.js"
import { filterOperator, limitOperator, projectOperator } from "../../read/local/row-operators.js"
import { sortOperator } from "../../read/local/sort-operators.js"
import { isSortKey } from "../hoisting.js"
import type { Stage } from "./pipeline.js"
import { sortKeys } from "./sort-key.js"
import { windowStage } from "./window.js"

export type Streamable = Filter | Project | Limit | Sort | Aggregate | Window

export const isStreamable = (plan: { readonly _tag: string }): plan is Streamable =>
  ["Filter", "Project", "Limit", "Sort", "Aggregate", "Window"].includes(plan._tag)

/** With `sorted`, an Aggregate's input comes group by group. A Window's must always come in its order. */
export function stageOf(plan: Streamable, environment: Environment, sorted: boolean): Stage {
  const input = new Input(outputOf(plan.input), environment)
  switch (plan._tag) {
    case "Filter":
      return filterOperator(plan.conditions, input)
    case "Project":
      return projectStage(plan, input)
    case "Limit":
      return limitStage(plan)
    case "Sort":
      return sortOperator(plan.keys, undefined, input)
    case "Aggregate":
      return aggregateStage(plan, input, sorted)
    case "Window":
      return windowStage(plan, input, runStarts(plan.calls[0]!.value.partitionBy, input))
  }
}

function projectStage(plan: Project, input: Input): Stage {
  const operands = plan.columns.map((defined) => {
    const [operand] = isSortKey(defined.value) ? defined.value.args : []
    return operand ? { column: { ...defined.column, type: operand.type }, value: operand } : defined
  })
  const operator = projectOperator(operands, input)
  const keyed = ({ columns, length }: RowChunk): RowChunk =>
    new RowChunk(
      outputOf(plan),
      plan.columns.map(({ value }, at) => (isSortKey(value) ? sortKeys(columns[at]!, value) : columns[at]!)),
      length,
    )
  return { push: (chunk) => operator.push(chunk).map(keyed) }
}

function limitStage({ count, offset }: Limit): Stage {
  const limit = limitOperator(count)
  let toSkip = Number(offset)
  return {
    push(chunk) {
      const skipped = Math.min(toSkip, chunk.length)
      toSkip -= skipped
      return skipped === chunk.length ? [] : limit.push(chunk.slice(skipped))
    },
    get satisfied() {
      return limit.satisfied
    },
  }
}

/** Gives the rows of each chunk whose keys differ from those of the row before. */
function runStarts(keys: ReadonlyArray<Expr>, input: Input): (chunk: RowChunk) => Array<number> {
  const evaluators = keys.map((key) => compile(key, input.environment, input.read))
  const comparators = keys.map((key) => comparatorFor(key.type))
  let previous: Array<Value> | undefined
  return (chunk) => {
    input.use(chunk)
    const starts: Array<number> = []
    for (let row = 0; row < chunk.length; row++) {
      const current = evaluators.map((evaluate) => evaluate(row))
      if (previous?.some((value, at) => comparators[at]!(value, current[at] as Value) !== 0)) starts.push(row)
      previous = current
    }
    return starts
  }
}

function aggregateStage(plan: Aggregate, input: Input, sorted: boolean): Stage {
  const { keys, aggregates } = plan
  const operator = aggregateOperator({ _tag: "Aggregate", keys, aggregates, partial: false }, input)
  const keysFirst = [...keys.map((_, at) => aggregates.length + at), ...aggregates.map((_, at) => at)]
  const finish = (): Array<RowChunk> => operator.finish!().map((chunk) => chunk.select(keysFirst))
  if (!sorted || keys.length === 0) return { push: (chunk) => operator.push(chunk), finish }
  const groupStarts = runStarts(
    keys.map(({ value }) => value),
    input,
  )
  return {
    // Only the last group of a chunk can go on in the next.
    *push(chunk) {
      const lastStart = groupStarts(chunk).at(-1)
      if (lastStart !== undefined) {
        operator.push(chunk.slice(0, lastStart))
        yield* finish()
      }
      operator.push(chunk.slice(lastStart ?? 0))
    },
    finish,
  }
}
