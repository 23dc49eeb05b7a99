import { compileAggregate } from "#core/expr/aggregates"
import type { Value } from "#core/values/value"
import type { WindowCall } from "../../plan/relation.js"
import { evaluator, frameEdge, type Partition, peerEdge, type WindowScope } from "./window-frames.js"

/** For one partition, gives the value at each of its rows. It must be asked in the rows' order. */
export type WindowFunction = (partition: Partition) => (row: number) => Value

export function windowFunction(call: WindowCall, scope: WindowScope): WindowFunction {
  const [first, second, third] = call.args.map((arg) => evaluator(arg, scope))
  const byPeers = (side: "start" | "end", value: (edge: number, rows: number) => Value): WindowFunction => {
    const edge = peerEdge(call, side, scope)
    return (partition) => {
      const edgeAt = edge(partition)
      return (row) => value(edgeAt(row) - partition.start, partition.end - partition.start)
    }
  }
  const inFrame = (pick: (start: number, end: number, row: number) => number): WindowFunction =>
    framed(call, scope, () => (start, end, row) => {
      const position = pick(start, end, row)
      return position >= start && position < end ? first!(position) : null
    })
  switch (call.name) {
    case "row_number":
      return ({ start }) =>
        (row) =>
          BigInt(row - start + 1)
    case "rank":
      return byPeers("start", (before) => BigInt(before + 1))
    case "percent_rank":
      return byPeers("start", (before, rows) => (rows === 1 ? 0 : before / (rows - 1)))
    case "cume_dist":
      return byPeers("end", (upTo, rows) => upTo / rows)
    case "dense_rank": {
      const peers = peerEdge(call, "start", scope)
      return (partition) => {
        const firstPeer = peers(partition)
        let rank = 0n
        return (row) => (firstPeer(row) === row ? ++rank : rank)
      }
    }
    case "ntile":
      return ({ start, end }) =>
        (row) =>
          first!(row) === null ? null : tileOf(row - start, end - start, Number(first!(row)))
    case "lead":
    case "lag":
      return ({ start, end }) =>
        (row) => {
          const position = row + (call.name === "lead" ? 1 : -1) * Number(second?.(row) ?? 1)
          return position >= start && position < end ? first!(position) : (third?.(row) ?? null)
        }
    case "first_value":
      return inFrame((start) => start)
    case "last_value":
      return inFrame((_, end) => end - 1)
    case "nth_value":
      return inFrame((start, _, row) => start + Number(second!(row) ?? 0) - 1)
    default:
      return aggregateOverFrames(call, scope)
  }
}

/** The first tiles take one more row each, until none is left over. */
function tileOf(position: number, rows: number, tiles: number): bigint {
  const [size, larger] = [Math.floor(rows / tiles), rows % tiles]
  const inLarger = larger * (size + 1)
  return BigInt(
    1 + (position < inLarger ? Math.floor(position / (size + 1)) : larger + Math.floor((position - inLarger) / size)),
  )
}

function framed(
  call: WindowCall,
  scope: WindowScope,
  begin: () => (start: number, end: number, row: number) => Value,
): WindowFunction {
  const [starts, ends] = [frameEdge(call, "start", scope), frameEdge(call, "end", scope)]
  return (partition) => {
    const [startAt, endAt, value] = [starts(partition), ends(partition), begin()]
    return (row) => value(startAt(row), endAt(row), row)
  }
}

/** A frame that only grows is added to. One whose start moves is aggregated afresh. */
function aggregateOverFrames(call: WindowCall, scope: WindowScope): WindowFunction {
  const { name, args, type } = call
  const newAccumulator = compileAggregate({ name, args, type, distinct: false }, scope.environment, scope.read)
  return framed(call, scope, () => {
    let accumulator = newAccumulator()
    let [from, to] = [-1, -1]
    let result: Value = null
    return (start, end) => {
      if (start === from && end === to) return result
      if (start !== from || end < to) [accumulator, from, to] = [newAccumulator(), start, start]
      scope.work.done += Math.max(1, end - to)
      for (; to < end; to++) accumulator.add(to)
      result = accumulator.result()
      return result
    }
  })
}
