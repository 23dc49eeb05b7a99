// Decides which steps of a read run in the store and which run here.
import { splitAggregate } from "#core/expr/aggregates"
import type { AggregateCall, ColumnRef, Expr } from "#core/expr/expr"
import { columnFor } from "#core/expr/literals"
import { printAggregate, printExpr } from "#core/expr/print"
import { columnsOf, exprKey } from "#core/expr/tree"
import type { Defined } from "../../plan/relation.js"
import { whyAggregateNotPushed } from "../../pushdown/aggregates.js"
import { type PushdownTarget, whyKeyNotPushed, whyNotPushed, whyOrderNotPushed } from "../../pushdown/expressions.js"
import { mayProject } from "../../pushdown/tikv-defects.js"
import type { SettingValues } from "../../settings/values.js"
import type { Grouping } from "../request.js"
import type { ColumnScope } from "./column-scope.js"
import { widthOf } from "./cost.js"
import { argumentsOf, expressionsOfStep, outputOfStep, type ReadPlan, type Refusal, type Step } from "./read-plan.js"
import type { Work } from "./work.js"

/** How the rows of an access stand to the wanted order. */
export type Ordering =
  | "none"
  /** All rows come in order. */
  | "total"
  /** Each partition's rows come in order. */
  | "partitions"
  /** Batches come in order, but not the rows in them. */
  | "batches"

export interface Site {
  /** Every engine that may run the pushed steps. None if the access cannot run any. */
  readonly stores: ReadonlyArray<PushdownTarget>
  readonly settings: SettingValues
  readonly scope: ColumnScope
  readonly scanned: ReadonlyArray<ColumnRef>
  readonly generated: ReadonlyArray<Defined<Expr>>
  readonly ordering: Ordering
}

export type Placement = Pick<ReadPlan, "pushed" | "received" | "local" | "refusals">

/** TiKV keeps a TopN in memory and answers it in one message. */
const LARGEST_PUSHED_TOP_N = 100_000n

const referencesIn = (exprs: ReadonlyArray<Expr>): ReadonlyArray<ColumnRef> => exprs.flatMap((expr) => columnsOf(expr))

const partialsOf = (call: AggregateCall): ReadonlyArray<AggregateCall> => splitAggregate(call)!.partials

/** Takes steps in order. Once one has stayed here, those after it must stay too. */
class Placer {
  readonly pushed: Array<Step> = []
  readonly local: Array<Step> = []
  readonly refusals: Array<Refusal> = []
  #blockedBy: string | undefined

  constructor(private readonly site: Site) {}

  #whyNot(exprs: ReadonlyArray<Expr>, ask: (store: PushdownTarget) => string | undefined): string | undefined {
    const { stores, settings, generated } = this.site
    if (!settings.pushdown) return "pushdown is switched off"
    if (stores.length === 0) return "the rows are fetched by key"
    const isGenerated = ({ id }: ColumnRef) => generated.some(({ column }) => column.id === id)
    const virtual = generated.length === 0 ? undefined : referencesIn(exprs).find(isGenerated)
    if (virtual !== undefined) return `${virtual.name} is a virtual column`
    return stores.map(ask).find((why) => why !== undefined)
  }

  /** Notes why something stays here, if it does, and tells whether it may be pushed. */
  #allows(what: Refusal["what"], why: string | undefined): boolean {
    if (why !== undefined && this.site.stores.length > 0) this.refusals.push({ what, why })
    return why === undefined
  }

  #whyNotKeys(keys: ReadonlyArray<Expr>, whyNot = whyKeyNotPushed): string | undefined {
    const ask = (store: PushdownTarget) => keys.map((key) => whyNot(key, store)).find((why) => why !== undefined)
    return this.#whyNot(keys, ask) ?? this.#blockedBy
  }

  filter(conditions: ReadonlyArray<Expr>): void {
    const there: Array<Expr> = []
    const here: Array<Expr> = []
    for (const condition of conditions) {
      const why = this.#whyNot([condition], (store) => whyNotPushed(condition, store))
      ;(this.#allows(condition, why) ? there : here).push(condition)
    }
    if (there.length > 0) this.pushed.push({ _tag: "Filter", conditions: there })
    if (here.length === 0) return
    this.local.push({ _tag: "Filter", conditions: here })
    this.#blockedBy = "a filter must run here first"
  }

  #whyNotAggregate(call: AggregateCall): string | undefined {
    const partials = splitAggregate(call)?.partials
    if (partials === undefined) return `${printAggregate(call)} cannot be merged from parts`
    const ask = (store: PushdownTarget) =>
      partials.map((partial) => whyAggregateNotPushed(partial, store)).find((why) => why !== undefined)
    return this.#whyNot(argumentsOf(call), ask)
  }

  aggregate(grouping: Grouping): void {
    const { keys, aggregates, partial = false } = grouping
    const why =
      (this.site.settings.aggregatePushdown ? undefined : "aggregate pushdown is switched off") ??
      this.#whyNotKeys(keys.map(({ value }) => value)) ??
      aggregates.map(({ value }) => this.#whyNotAggregate(value)).find((reason) => reason !== undefined) ??
      (keys.length + aggregates.length === 0 ? "it has no columns" : undefined)
    if (this.#allows("aggregate", why)) this.#splitAggregate(grouping)
    else this.local.push({ _tag: "Aggregate", keys, aggregates, partial })
  }

  /** The store gives partial results for each page, and they are merged here. */
  #splitAggregate({ keys, aggregates, partial = false }: Grouping): void {
    const { scope } = this.site
    const partials = new Map<string, Defined<AggregateCall>>()
    const partialColumn = (call: AggregateCall): ColumnRef => {
      const key = `${call.name}(${call.args.map(exprKey).join()})`
      if (!partials.has(key)) partials.set(key, { column: scope.fresh(printAggregate(call), call.type), value: call })
      return partials.get(key)!.column
    }
    const merges: Array<Defined<AggregateCall>> = []
    const finished = aggregates.map(({ column, value }): Defined<Expr> => {
      const split = splitAggregate(value)!
      const merged = split.merge(split.partials.map(partialColumn)).map((call) => ({
        column: scope.fresh(printAggregate(call), call.type),
        value: call,
      }))
      merges.push(...merged)
      return { column, value: split.finish(merged.map((merge) => merge.column)) }
    })
    const passedKeys = keys.map(({ column }) => ({ column, value: column }))
    this.pushed.push({ _tag: "Aggregate", keys, aggregates: [...partials.values()], partial: true })
    // The caller of a partial aggregate merges anyway. Without keys it needs a row even if no store sent one.
    const asTheyCome = partial && keys.length > 0 && aggregates.every(({ value }) => partialsOf(value).length === 1)
    if (asTheyCome) {
      const passed = aggregates.map(({ column, value }) => ({ column, value: partialColumn(partialsOf(value)[0]!) }))
      this.local.push({ _tag: "Project", columns: [...passedKeys, ...passed] })
      return
    }
    this.local.push({ _tag: "Aggregate", keys: passedKeys, aggregates: merges, partial })
    this.local.push({ _tag: "Project", columns: [...passedKeys, ...finished] })
  }

  #pushLimit(count: bigint): void {
    if (this.#allows("limit", this.#whyNotKeys([]))) this.pushed.push({ _tag: "Limit", count })
  }

  orderAndLimit({ order: keys, limit, aggregate }: Work): void {
    const { ordering } = this.site
    const onRows = aggregate === undefined
    if (keys.length === 0 || (onRows && ordering === "total")) {
      if (limit !== undefined && onRows) this.#pushLimit(limit)
    } else {
      // Each region need give only its first rows.
      if (limit !== undefined && onRows && ordering === "partitions") this.#pushLimit(limit)
      else if (limit !== undefined && onRows) this.#pushTopN(keys, limit)
      if (!onRows || ordering !== "batches") {
        this.local.push({ _tag: "Sort", keys, limit })
        return
      }
      this.local.push({ _tag: "SortBatch", keys })
    }
    if (limit !== undefined) this.local.push({ _tag: "Limit", count: limit })
  }

  #pushTopN(keys: Work["order"], limit: bigint): void {
    const why =
      this.#whyNotKeys(
        keys.map(({ expr }) => expr),
        whyOrderNotPushed,
      ) ?? (limit > LARGEST_PUSHED_TOP_N ? `the limit is above ${LARGEST_PUSHED_TOP_N}` : undefined)
    if (this.#allows("order", why)) this.pushed.push({ _tag: "Sort", keys, limit })
  }

  /** Computes outputs in the store where that leaves fewer bytes to send, as for the length of a long text. */
  #projectInStore(output: ReadonlyArray<Expr>): ReadonlyArray<Expr> {
    const canPush = (expr: Expr) =>
      expr._tag === "Call" && this.#whyNot([expr], (store) => whyKeyNotPushed(expr, store)) === undefined
    if (!this.site.stores.every(mayProject)) return output
    // A local step may drop rows, and then an expression must not fail on them.
    if (this.local.some(({ _tag }) => _tag !== "Limit") || !output.some(canPush)) return output
    const computed = new Map<Expr, ColumnRef>()
    for (const expr of output.filter(canPush)) {
      computed.set(expr, columnFor(this.site.scope.fresh("", expr.type).id, printExpr(expr), expr))
    }
    const remaining = output.map((expr) => computed.get(expr) ?? expr)
    const bytesOf = (exprs: ReadonlyArray<Expr>) =>
      uniqueById(referencesIn(exprs)).reduce((sum, column) => sum + widthOf(column), 0)
    const passed = uniqueById(referencesIn(output.filter((expr) => !computed.has(expr))))
    const passesAll = passed.every(
      (column) => this.#whyNot([column], (store) => whyKeyNotPushed(column, store)) === undefined,
    )
    if (!passesAll || bytesOf(remaining) >= bytesOf(output)) return output
    const columns = [
      ...passed.map((column) => ({ column, value: column })),
      ...Array.from(computed, ([value, column]) => ({ column, value })),
    ]
    this.pushed.push({ _tag: "Project", columns })
    return remaining
  }

  project(output: ReadonlyArray<Expr>): void {
    const { scope } = this.site
    const columns = this.#projectInStore(output).map((value) => ({
      column: value._tag === "Column" ? value : scope.fresh(printExpr(value), value.type),
      value,
    }))
    this.local.push({ _tag: "Project", columns })
  }
}

const uniqueById = (columns: ReadonlyArray<ColumnRef>): ReadonlyArray<ColumnRef> => [
  ...new Map(columns.map((column) => [column.id, column])).values(),
]

/** `work` has only the filters that the access leaves open. */
export function placeSteps(work: Work, site: Site): Placement {
  const placer = new Placer(site)
  placer.filter(work.filters)
  if (work.aggregate !== undefined) placer.aggregate(work.aggregate)
  placer.orderAndLimit(work)
  placer.project(work.output)

  const { pushed, refusals } = placer
  const local: ReadonlyArray<Step> =
    site.generated.length === 0 ? placer.local : [{ _tag: "Generate", columns: site.generated }, ...placer.local]
  const available = pushed.reduce((input, step) => outputOfStep(step, input), site.scanned)
  const used = new Set(referencesIn(local.flatMap(expressionsOfStep)).map(({ id }) => id))
  const received = available.filter(({ id }) => used.has(id))
  // Without a column, a reply would not tell how many rows it stands for.
  const narrowest = () => available.reduce((best, next) => (widthOf(next) < widthOf(best) ? next : best))
  return { pushed, received: received.length > 0 ? received : [narrowest()], local, refusals }
}
