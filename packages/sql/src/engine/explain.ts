import { Effect } from "effect"
import type { Environment } from "#core/expr/environment"
import type { Expr, SortKey } from "#core/expr/expr"
import { printAggregate, printExpr } from "#core/expr/print"
import { isPassed } from "../plan/build.js"
import type { Plan, Read } from "../plan/plan.js"
import type { Defined, WindowCall } from "../plan/relation.js"
import { requestOf } from "../plan/requests.js"
import { exprsOf, inputsOf } from "../plan/traverse.js"
import type { ThrownError } from "../read/attempt.js"
import { counted, type ExplainNode, explainRead, shortened } from "../read/explain.js"
import { prepareRead } from "../read/read.js"
import { isSortKey } from "./hoisting.js"
import type { Placement } from "./placement.js"
import type { Profile } from "./profile.js"

export interface Lowered {
  readonly plan: Plan
  readonly placement: Placement
  readonly profile: Profile
}

const show = (expr: Expr): string => (isSortKey(expr) ? `sort key of ${printExpr(expr.args[0]!)}` : printExpr(expr))

const showAll = (exprs: ReadonlyArray<Expr>, separator = ", "): string => shortened(exprs.map(show).join(separator))

const showKeys = (keys: ReadonlyArray<SortKey>): string =>
  shortened(keys.map(({ expr, descending }) => `${show(expr)}${descending ? " desc" : ""}`).join(", "))

const showDefined = <A>(list: ReadonlyArray<Defined<A>>, print: (value: A) => string): Array<string> =>
  list.map(({ column, value }) => shortened(`${column.name} = ${print(value)}`))

function showWindow({ name, args, partitionBy, orderBy }: WindowCall): string {
  const clauses = [
    partitionBy.length > 0 && `partition by ${showAll(partitionBy)}`,
    orderBy.length > 0 && `order by ${showKeys(orderBy)}`,
  ]
  return `${name}(${showAll(args)}) over (${clauses.filter(Boolean).join(" ")})`
}

/** The label, and then the details. */
function linesOf(plan: Exclude<Plan, Read>): Array<string> {
  switch (plan._tag) {
    case "FileScan":
      return [`File ${plan.path}`, `columns: ${shortened(plan.columns.map(({ value }) => value).join(", "))}`]
    case "Values":
      return [`Values: ${counted(plan.rows.length, "row")}`]
    case "Filter":
      return [`Filter ${showAll(plan.conditions, " and ")}`]
    case "Project":
      return [
        "Compute",
        ...showDefined(
          plan.columns.filter((column) => !isPassed(column)),
          show,
        ),
      ]
    case "Join":
      return [`Join ${plan.kind}${exprsOf(plan).length > 0 ? ` on ${showAll(exprsOf(plan), " and ")}` : ""}`]
    case "Aggregate": {
      const label = plan.keys.length > 0 ? `Group by ${showAll(plan.keys.map(({ value }) => value))}` : "Aggregate"
      return [label, ...showDefined(plan.aggregates, printAggregate)]
    }
    case "Window":
      return ["Window", ...showDefined(plan.calls, showWindow)]
    case "Sort":
      return [`Sort by ${showKeys(plan.keys)}`]
    case "Limit":
      return [`Limit ${plan.count}${plan.offset > 0n ? ` offset ${plan.offset}` : ""}`]
    case "SetOperation":
      return ["Union all"]
    case "With":
      return ["With a result that is computed once"]
    case "SharedScan":
      return [`Kept result ${plan.name}`]
    case "CteScan":
      return [`Last round of ${plan.name}`]
    case "KeySource":
      return [`Read first, for the keys ${showAll(plan.keys)}`]
    default:
      return [plan._tag]
  }
}

/** A plan as a tree. After a run it shows what really happened; before, where each step would run on many rows. */
export function explainPlan(
  { plan: root, placement, profile }: Lowered,
  environment: Environment,
  hasRun: boolean,
): Effect.Effect<ExplainNode, ThrownError> {
  const read = (plan: Read): Effect.Effect<ExplainNode, ThrownError> => {
    const run = profile.reads.get(plan)
    const prepared = run ? Effect.succeed(run.plan) : prepareRead(plan.source, requestOf(plan, environment))
    return Effect.map(prepared, (readPlan) => {
      const node = explainRead(readPlan, run?.stats)
      const keys = (plan.keyFilters ?? []).map(({ column, key }) => `join keys: ${column.name} among ${key.name}`)
      const outcome = run ? `gave ${counted(profile.rows.get(plan) ?? 0, "row")}` : "never read"
      return { ...node, details: [...node.details, ...keys, ...(hasRun ? [outcome] : [])] }
    })
  }
  const visit = (plan: Plan, wantedInDatabase: boolean): Effect.Effect<ExplainNode, ThrownError> => {
    if (plan._tag === "Scan") return read(plan)
    const inDatabase =
      profile.places.get(plan) ?? (wantedInDatabase ? placement.joinsQuery(plan) : placement.inDatabase(plan))
    if (plan._tag === "Project" && plan.columns.every(({ value }) => value._tag === "Column"))
      return visit(plan.input, inDatabase)
    const [label, ...details] = linesOf(plan)
    const rows = profile.rows.get(plan)
    const notes = [inDatabase && "DuckDB", rows !== undefined && counted(rows, "row")].filter(Boolean)
    return Effect.map(
      Effect.forEach(inputsOf(plan), (input) => visit(input, inDatabase)),
      (children) => ({ label: notes.length > 0 ? `${label} [${notes.join(", ")}]` : label!, details, children }),
    )
  }
  return visit(root, false)
}
