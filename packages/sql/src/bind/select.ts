import { Unsupported } from "#core/errors"
import { aggregate } from "#core/expr/aggregates"
import type { ColumnRef, Expr, SortKey } from "#core/expr/expr"
import { integerLiteral } from "#core/expr/literals"
import { columnsOf, isDeterministic } from "#core/expr/tree"
import type { Defined, Relation, WindowCall } from "../plan/relation.js"
import type { AggregateFunction, ColumnName, Expression, OrderItem, Select } from "../syntax/ast.js"
import { rowClause } from "./clauses.js"
import { type BoundQuery, invalid, type OuterNames, outerName, type Surroundings } from "./context.js"
import { bindAll, bindExpression, type Clause } from "./expressions.js"
import {
  asPrinted,
  expandFields,
  findItem,
  holds,
  mayBeSameColumn,
  positionOf,
  type SelectItem,
  unwrap,
} from "./fields.js"
import { bindFilter } from "./filters.js"
import { bindFrom } from "./from.js"
import { asTidbPicks, Grouping, resultColumn, trustingNotNull } from "./grouping.js"
import { distinctRows, limited, projected, sorted } from "./ordering.js"
import { type Scope, use } from "./scope.js"
import { conditionsOf, filtered, type PendingApply, Stage } from "./stage.js"
import { bindSubquery } from "./subqueries.js"
import { checkHints } from "./tables.js"
import { bindWindowCall, sameWindowCall } from "./windows.js"

function isAggregating({ fields, groupBy, having, orderBy, windows }: Select): boolean {
  const expressions = [
    ...fields.flatMap((field) => (field.kind === "field" ? [field.expression] : [])),
    ...[...orderBy, ...windows.flatMap(({ spec }) => spec.orderBy)].map(({ expression }) => expression),
    ...windows.flatMap(({ spec }) => spec.partitionBy),
    ...(having === undefined ? [] : [having]),
  ]
  return groupBy.length > 0 || expressions.some((expression) => holds("aggregate", expression))
}

/**
 * Binds one SELECT. Rows pass FROM, WHERE, grouping, HAVING, windows, DISTINCT, ORDER BY and LIMIT in that order. Each
 * clause looks for a name in the tables and in the select list in an order of its own, which is TiDB's.
 */
class SelectBinder {
  private readonly input: Relation
  private readonly tables: Scope
  /** The columns of `tables`, as the clauses after grouping see them. */
  private readonly scope: Scope
  private readonly items: ReadonlyArray<SelectItem>
  private readonly values: Array<Expr> = []
  private readonly grouping: Grouping | undefined
  /** The keys of GROUP BY that are plain columns. */
  private readonly groupColumns: Array<ColumnName> = []
  /** The keys of GROUP BY that are items of the select list, by position. */
  private readonly groupItems = new Map<number, Expr>()
  private readonly windows: Array<Defined<WindowCall>> = []
  private readonly beforeGrouping = new Stage()
  private readonly beforeHaving = new Stage()
  private readonly afterWindows = new Stage()

  constructor(
    private readonly node: Select,
    private readonly surroundings: Surroundings,
  ) {
    checkHints(node.hints)
    const { relation, scope } = bindFrom(node.from, surroundings, node.hints)
    const stage = new Stage()
    const where = node.where && bindFilter(node.where, rowClause("the WHERE clause", surroundings, scope, stage))
    this.input = filtered(stage.over(relation), where === undefined ? [] : conditionsOf(where))
    this.tables = scope
    const aggregating = isAggregating(node)
    // A rolled-up key is NULL, and so is any column in the one group that an empty input gives.
    this.scope = node.rollup || (aggregating && node.groupBy.length === 0) ? scope.orNull() : scope
    this.items = expandFields(node.fields, this.scope)
    const keys = node.groupBy.map((key) => this.groupKey(key))
    this.grouping = aggregating ? new Grouping(surroundings.binder, this.input, scope, keys, node.rollup) : undefined
  }

  bind(ordered: boolean): BoundQuery {
    const { node, grouping, surroundings } = this
    for (const [index, item] of this.items.entries()) this.values.push(this.selectItem(item, index))
    const having = node.having === undefined ? [] : this.having(node.having)
    let order: ReadonlyArray<SortKey> = node.orderBy.map((item) => this.orderKey(item))
    let values: ReadonlyArray<Expr> = this.values

    let relation = grouping?.over(this.beforeGrouping.over(this.input)) ?? this.input
    relation = filtered(this.beforeHaving.over(relation), having)
    if (this.windows.length > 0) relation = { _tag: "Window", input: relation, calls: this.windows }
    relation = this.afterWindows.over(relation)
    if (node.distinct) {
      const isLate = (column: ColumnRef) => this.isAfterWindows(column)
      ;({ relation, values, order } = distinctRows(surroundings.binder, { relation, values, order }, isLate))
    }
    if (ordered || node.limit !== undefined) relation = sorted(relation, order)
    if (ordered) values = values.map((value, index) => asPrinted(value, this.items[index]!))
    relation = limited(relation, node.limit, surroundings.parameters)
    const databases = this.items.map(({ database }) => database)
    return { ...projected(surroundings.binder, relation, values, this.items), databases }
  }

  private lift(expr: Expr, checked: boolean): Expr {
    return this.grouping?.lift(expr, checked) ?? expr
  }

  /** A clause that is evaluated for each row before grouping. It may name an item of the select list. */
  private ungroupedClause(name: string, seesItems: boolean): Clause {
    const plain = rowClause(name, this.surroundings, this.scope, this.beforeGrouping)
    if (!seesItems) return plain
    const column = (column: ColumnName): Expr => {
      const index = this.scope.candidates(column).length === 1 ? undefined : findItem(this.items, column)
      return index === undefined ? plain.column(column) : this.bindItem(this.items[index]!, plain)
    }
    return { ...plain, column }
  }

  private bindItem({ column, expression }: SelectItem, clause: Clause): Expr {
    return column ?? bindExpression(expression, clause)
  }

  private groupKey(key: Expression): Expr {
    const inner = unwrap(key)
    const isItemName = inner.kind === "column" && this.scope.candidates(inner).length !== 1
    const index = isItemName ? findItem(this.items, inner) : positionOf(key, this.items.length, "GROUP BY")
    const item = index === undefined ? undefined : this.items[index]!
    const written = item?.expression ?? key
    if (written.kind === "column") this.groupColumns.push(written)
    if (item === undefined) return bindExpression(key, this.ungroupedClause("GROUP BY", true))
    const value = this.groupItems.get(index!) ?? this.bindItem(item, this.ungroupedClause("GROUP BY", false))
    this.groupItems.set(index!, value)
    return value
  }

  private aggregate({ name, args, distinct, orderBy, separator }: AggregateFunction, seesItems: boolean): Expr {
    const clause = this.ungroupedClause(`the aggregate ${name.toUpperCase()}`, seesItems)
    const values = bindAll(args, clause)
    const columns = columnsOf(...values)
    const isOwn = (column: ColumnRef) =>
      this.beforeGrouping.defines(column) || this.scope.columns.some(({ ref }) => ref.id === column.id)
    if (columns.length > 0 && !columns.some(isOwn)) {
      throw new Unsupported({ construct: `${name.toUpperCase()} in a subquery over columns of the outer query alone` })
    }
    const keys = orderBy.map(({ expression, descending }) => {
      const position = positionOf(expression, values.length, "the ORDER BY of GROUP_CONCAT")
      return { expr: position === undefined ? bindExpression(expression, clause) : values[position]!, descending }
    })
    return this.grouping!.add(
      aggregate(name, asTidbPicks(name, values), { distinct, separator, ...(keys.length > 0 && { orderBy: keys }) }),
    )
  }

  private isAfterWindows(expr: Expr): boolean {
    return columnsOf(expr).some(
      (used) => this.afterWindows.defines(used) || this.windows.some(({ column }) => column.id === used.id),
    )
  }

  /** A clause that is evaluated after grouping. Its expressions still need lifting. */
  private groupedClause(
    name: string,
    place: "select" | "having" | "order",
    find: OuterNames,
    findInside = find,
  ): Clause {
    const { surroundings, scope, grouping } = this
    const outer = (column: ColumnName) => {
      const found = findInside(column)
      return found === undefined ? outerName(surroundings, column) : this.lift(found, false)
    }
    const add = (pending: PendingApply) => {
      const condition = pending.condition && this.lift(pending.condition, false)
      const late = place === "order" || (condition !== undefined && this.isAfterWindows(condition))
      ;(late ? this.afterWindows : this.beforeHaving).apply(condition ? { ...pending, condition } : pending)
    }
    const intercept = (node: Expression): Expr | undefined => {
      if (node.kind !== "function") return undefined
      if (node.name === "grouping") return grouping?.groupingBits(bindAll(node.args, clause))
      const isAnyValue = node.name === "any_value" && node.args.length === 1
      return isAnyValue ? this.lift(bindExpression(node.args[0]!, clause), false) : undefined
    }
    const overGroups = (node: AggregateFunction) => this.aggregate(node, place !== "select")
    const inside = { ...surroundings, outer, outerAggregate: grouping && overGroups }
    const clause: Clause = {
      ...rowClause(name, surroundings, scope, undefined, find),
      aggregate: overGroups,
      subquery: (node, within) => bindSubquery({ surroundings: inside, add }, node, within),
      intercept,
    }
    if (place === "having") return clause
    return {
      ...clause,
      window: (node) => {
        const keys = this.groupedClause("a window", "select", place === "order" ? this.tablesFirst : this.tablesOnly)
        const value = bindWindowCall(
          node,
          this.node.windows,
          { ...keys, window: undefined },
          (expr) => this.lift(expr, true),
          (key) => this.windowItem(key, keys),
        )
        if (
          [...value.args, ...value.partitionBy, ...value.orderBy.map(({ expr }) => expr)].some((expr) =>
            this.isAfterWindows(expr),
          )
        ) {
          throw invalid("A window function is not allowed inside another")
        }
        const same = this.windows.find((known) => sameWindowCall(known.value, value))
        if (same !== undefined) return same.column
        const column = resultColumn(surroundings.binder, value)
        this.windows.push({ column, value })
        return column
      },
    }
  }

  /** `PARTITION BY 1` means the first item of the select list. To TiDB, one with a window function is a constant. */
  private windowItem(key: Expression, clause: Clause): Expr | undefined {
    if (key.kind !== "number" || !/^\d+$/.test(key.text)) return undefined
    const item = this.items[Number(key.text) - 1]
    // TiDB counts on among the hidden columns of its plan.
    if (item === undefined) throw new Unsupported({ construct: "a position in a window beyond the select list" })
    return holds("window", item.expression) ? integerLiteral(0n) : this.bindItem(item, clause)
  }

  private itemValue(name: ColumnName, throughAliases = false): Expr | undefined {
    const index = findItem(this.items, name, throughAliases)
    return index === undefined ? undefined : this.values[index]
  }

  private readonly tablesOnly: OuterNames = (name) => this.scope.find(name)

  private readonly itemsFirst: OuterNames = (name) => this.itemValue(name) ?? this.scope.find(name)

  private readonly tablesFirst: OuterNames = (name) => {
    const [only, another] = this.scope.candidates(name)
    return only !== undefined && another === undefined ? use(only) : this.itemsFirst(name)
  }

  private selectItem(item: SelectItem, index: number): Expr {
    const plain = this.groupedClause("the select list", "select", this.tablesOnly)
    const clause = this.node.rollup && !holds("window", item.expression) ? trustingNotNull(plain, this.tables) : plain
    const bound = this.groupItems.get(index) ?? this.bindItem(item, clause)
    const value = this.lift(bound, true)
    if (isDeterministic(value)) return value
    // HAVING, DISTINCT and ORDER BY must see the random value that is shown.
    const column = this.surroundings.binder.columnFor(item.name, value)
    ;(this.isAfterWindows(value) ? this.afterWindows : this.beforeHaving).compute(column, value)
    return column
  }

  private having(expression: Expression): Array<Expr> {
    const find = (name: ColumnName): Expr | undefined => {
      if (this.groupColumns.some((key) => mayBeSameColumn(key, name))) return this.tablesFirst(name)
      if (name.table === undefined) return this.itemValue(name) ?? this.itemValue(name, true)
      const selected = this.items.some(({ expression: item }) => item.kind === "column" && mayBeSameColumn(item, name))
      return selected ? this.scope.find(name) : undefined
    }
    const clause = this.groupedClause("the HAVING clause", "having", find, this.itemsFirst)
    const condition = this.lift(bindFilter(expression, clause), false)
    if (this.isAfterWindows(condition)) throw invalid("A window function is not allowed in the HAVING clause")
    return conditionsOf(condition)
  }

  private orderKey({ expression, descending }: OrderItem): SortKey {
    const position = positionOf(expression, this.items.length, "ORDER BY")
    if (position !== undefined) return { expr: this.values[position]!, descending }
    const find = expression.kind === "column" ? this.itemsFirst : this.tablesFirst
    const clause = this.groupedClause("ORDER BY", "order", find, this.itemsFirst)
    // The one row of an aggregate without keys is in any order, so TiDB lets any column pass.
    return { expr: this.lift(bindExpression(expression, clause), this.node.groupBy.length > 0), descending }
  }
}

export function bindSelect(node: Select, surroundings: Surroundings, ordered: boolean): BoundQuery {
  return new SelectBinder(node, surroundings).bind(ordered)
}
