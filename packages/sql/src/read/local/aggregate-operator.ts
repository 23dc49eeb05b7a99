import { RowChunk } from "#core/chunk/row-chunk"
import { type Accumulator, compileAggregate } from "#core/expr/aggregates"
import { compile } from "#core/expr/compile"
import { groupKeyFor } from "#core/values/compare"
import type { Value } from "#core/values/value"
import { outputOfStep, type Step } from "../plan/read-plan.js"
import { type Input, inPieces, type Operator } from "./operator.js"

interface Group {
  readonly keys: ReadonlyArray<Value>
  readonly accumulators: ReadonlyArray<Accumulator<number>>
}

/** A partial aggregate hands out its groups when it holds this many. */
const MOST_PARTIAL_GROUPS = 50_000

// A binary value is a view that would keep its whole reply alive.
const detached = (value: Value): Value => (value instanceof Uint8Array ? Uint8Array.from(value) : value)

export function aggregateOperator(step: Extract<Step, { _tag: "Aggregate" }>, input: Input): Operator {
  const fields = outputOfStep(step, input.columns)
  const keyValues = step.keys.map(({ value }) => compile(value, input.environment, input.read))
  const keyTexts = step.keys.map(({ value }) => groupKeyFor(value.type))
  const factories = step.aggregates.map(({ value }) => compileAggregate(value, input.environment, input.read))
  const newGroup = (keys: ReadonlyArray<Value>): Group => ({ keys, accumulators: factories.map((make) => make()) })
  // Without keys there is one group, even of no rows.
  const groups = new Map<string, Group>(step.keys.length === 0 ? [["", newGroup([])]] : [])
  const current = new Array<Value>(keyValues.length)

  function groupAt(row: number): Group {
    let identity = ""
    for (let i = 0; i < keyValues.length; i++) {
      current[i] = keyValues[i]!(row)
      const text = keyTexts[i]!(current[i] as Value)
      identity = keyValues.length === 1 ? text : `${identity}${text.length}:${text}`
    }
    let group = groups.get(identity)
    if (group === undefined) {
      group = newGroup(current.map(detached))
      groups.set(identity, group)
    }
    return group
  }

  function flush(): ReadonlyArray<RowChunk> {
    const rowOf = ({ keys, accumulators }: Group) => [
      ...accumulators.map((accumulator) => accumulator.result()),
      ...keys,
    ]
    const chunks = inPieces([...groups.values()]).map((piece) => RowChunk.fromRows(fields, piece.map(rowOf)))
    groups.clear()
    return chunks
  }

  return {
    push(chunk) {
      input.use(chunk)
      for (let row = 0; row < chunk.length; row++) {
        for (const accumulator of groupAt(row).accumulators) accumulator.add(row)
      }
      return step.partial && groups.size >= MOST_PARTIAL_GROUPS ? flush() : []
    },
    finish: flush,
  }
}
