import type { ColumnRef } from "#core/expr/expr"
import { isPassed, select } from "./build.js"
import type { Plan } from "./plan.js"
import type { Defined } from "./relation.js"
import { columnsIn, exprsOf, idsOf, mapInputs, outputIds, outputOf } from "./traverse.js"

/** Drops every column that nothing uses. The root's columns stay as they are. Subqueries must be joins by now. */
export function pruneColumns(root: Plan): Plan {
  const wantedOfCte = new Map<number, Set<number>>()

  /** Gives just `columns`, in order. */
  const exactly = (plan: Plan, columns: ReadonlyArray<ColumnRef>): Plan => {
    const pruned = prune(plan, idsOf(columns))
    const output = outputOf(pruned)
    const matches = output.length === columns.length && output.every(({ id }, at) => id === columns[at]!.id)
    if (matches) return pruned
    return pruned._tag === "Scan" ? { ...pruned, output: columns } : select(pruned, columns)
  }

  /** Gives at least the `wanted` ones among its columns. */
  const prune = (plan: Plan, wanted: ReadonlySet<number>): Plan => {
    const keep = <A>(list: ReadonlyArray<Defined<A>>): Array<Defined<A>> =>
      list.filter(({ column }, at) => wanted.has(column.id) && list.findIndex((d) => d.column.id === column.id) === at)
    const used = (node: Plan): Set<number> => idsOf(columnsIn(exprsOf(node)))
    const consuming = (node: Plan): Plan => mapInputs(node, (input) => prune(input, used(node)))
    const passing = (node: Plan): Plan => {
      const needed = new Set([...wanted, ...used(node)])
      return mapInputs(node, (input) => prune(input, needed))
    }

    switch (plan._tag) {
      case "Scan":
        return { ...plan, output: columnsIn(outputOf(plan)).filter((column) => wanted.has(column.id)) }
      case "FileScan":
        return { ...plan, columns: keep(plan.columns) }
      case "SharedScan": {
        const columns = keep(plan.columns)
        for (const { value } of columns) wantedOfCte.get(plan.cte)?.add(value.id)
        return { ...plan, columns }
      }
      case "Project": {
        const columns = keep(plan.columns)
        const input = prune(plan.input, used({ ...plan, columns }))
        return columns.every(isPassed) && outputIds(input).size === columns.length ? input : { ...plan, input, columns }
      }
      case "Aggregate":
        return consuming({ ...plan, aggregates: keep(plan.aggregates) })
      case "Window": {
        const calls = keep(plan.calls)
        return calls.length === 0 ? prune(plan.input, wanted) : passing({ ...plan, calls })
      }
      case "Join":
        return plan.mark && !wanted.has(plan.mark.id) ? prune(plan.left, wanted) : passing(plan)
      case "SetOperation": {
        const isKept = (_: ColumnRef, at: number): boolean => wanted.has(plan.columns[at]!.id)
        const inputs = plan.inputs.map((input) => exactly(input, outputOf(input).filter(isKept)))
        return { ...plan, inputs, columns: plan.columns.filter(isKept) }
      }
      case "Recursion":
        return mapInputs(plan, (input) => exactly(input, outputOf(input)))
      case "With": {
        const shared = new Set<number>()
        wantedOfCte.set(plan.cte, shared)
        const input = prune(plan.input, wanted)
        const columns = columnsIn(outputOf(plan.definition)).filter((column) => shared.has(column.id))
        return { ...plan, input, definition: exactly(plan.definition, columns) }
      }
      default:
        return passing(plan)
    }
  }

  return exactly(root, outputOf(root))
}
