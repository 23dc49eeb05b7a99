import { Context, Effect, Option, type Scope, Stream } from "effect"
import { Unsupported } from "#core/errors"
import { type ColumnInfo, findColumn, type TableInfo, visibleColumns } from "#core/model/table"
import { kindOf } from "#core/types/types"
import { type BoundQuery, invalid } from "../bind/context.js"
import { holds, unwrap } from "../bind/fields.js"
import { PARTITION_ID, printName, sameName } from "../bind/scope.js"
import { SharedSnapshot } from "../read/snapshot.js"
import { ReadStats } from "../read/stats.js"
import { Settings } from "../settings/settings.js"
import type { Expression, Select, TableReference } from "../syntax/ast.js"
import { select } from "../syntax/queries.js"
import type { Assignment, Change, Insert } from "../syntax/statement.js"
import { partitionColumns } from "../write/rows/table-rules.js"
import { identityColumns } from "../write/target.js"
import { Transaction } from "../write/transaction.js"
import { attempt } from "./attempt.js"
import type { SqlError } from "./errors.js"
import { type Location, Lookup, locate } from "./lookup.js"
import { chunksOf, explainQuery, prepareQuery } from "./queries.js"
import { noRows, type Result, statsOf } from "./result.js"
import type { Invocation } from "./state.js"
import { checkWidth, valueRows } from "./values.js"

type Step<A> = Effect.Effect<A, SqlError, Scope.Scope>

const tableOf = (statement: Insert | Change) => (statement.kind === "insert" ? statement.table : statement.target.table)

function assignedColumn({ column }: Assignment, { target }: Change, table: TableInfo): ColumnInfo {
  const found = findColumn(table, column.name)
  if (
    found === undefined ||
    (column.table !== undefined && !sameName(column.table, target.alias ?? target.table.name))
  ) {
    throw invalid(`Unknown column '${printName(column)}' in SET`)
  }
  return found
}

/** A hexadecimal or bit literal is a number to a numeric column, but would reach it as bytes. */
function valueFor(column: ColumnInfo, value: Expression): Expression {
  const isNumber = /^(hex|bits)$/.test(unwrap(value).kind) && /^(integer|real|decimal)$/.test(kindOf(column.type))
  return isNumber ? { kind: "cast", type: { name: "bigint", unsigned: true }, args: [value] } : value
}

interface ChangePlan {
  /** Gives what identifies each row, then a new value for each of `columns`, and last its partition's id, if any. */
  readonly query: Select
  readonly columns: Array<string>
  readonly defaults: Array<string>
}

function planChange(statement: Change, table: TableInfo): ChangePlan {
  const { kind, target, where, orderBy, limit } = statement
  if (where === undefined) {
    throw new Unsupported({
      construct: `${kind.toUpperCase()} without WHERE`,
      advice: "To mean every row, write WHERE TRUE",
    })
  }
  if (target.asOf !== undefined) throw invalid("A table cannot be changed AS OF an earlier time")
  const keys = orderBy.map(({ expression }) => expression)
  if (keys.some((key) => key.kind === "number" || key.kind === "boolean")) {
    throw new Unsupported({ construct: `a column position in the ORDER BY of ${kind.toUpperCase()}` })
  }
  const assignments = statement.assignments.map((assignment) => ({
    ...assignment,
    to: assignedColumn(assignment, statement, table),
  }))
  if (new Set(assignments.map(({ to }) => to)).size < assignments.length) {
    throw new Unsupported({ construct: "assigning to one column twice" })
  }
  if (
    [...keys, ...assignments.map(({ value }) => value)].some(
      (value) => holds("aggregate", value) || holds("window", value),
    )
  ) {
    throw invalid(`Aggregates and window functions are not allowed in ${kind.toUpperCase()}`)
  }
  // TiDB fails if a row would leave the named partitions, which is not checked here.
  const deciding = target.partitions === undefined ? [] : partitionColumns(table)
  if (assignments.some(({ to }) => deciding.some((column) => column === to || column.generated !== undefined))) {
    const advice = "Choose the rows with WHERE"
    throw new Unsupported({ construct: "an UPDATE ... PARTITION that may move rows to another partition", advice })
  }
  const isDefault = ({ value }: Assignment) => value.kind === "default" && value.column === undefined
  const computed = assignments.filter((assignment) => !isDefault(assignment))
  const isPartitioned = table.partitioning !== undefined
  const fields = [
    ...identityColumns(table).map(({ name }): Expression => ({ kind: "column", name })),
    ...computed.map(({ to, value }) => valueFor(to, value)),
    ...(isPartitioned ? [{ kind: "column", name: PARTITION_ID } as const] : []),
  ].map((expression) => ({ kind: "field", expression, text: "" }) as const)
  return {
    query: select({
      with: statement.with,
      fields,
      from: { ...target, withPartitionId: isPartitioned },
      where,
      orderBy: limit === undefined ? [] : orderBy,
      limit,
    }),
    columns: computed.map(({ to }) => to.name),
    defaults: assignments.filter(isDefault).map(({ to }) => to.name),
  }
}

/** Writes are strict: what a query would only warn of makes them fail. */
const strictly = (invocation: Invocation): Invocation => ({
  ...invocation,
  environment: { ...invocation.environment, strict: true },
})

const openTarget = (lookup: Lookup, location: Location) =>
  Effect.filterOrFail(
    Effect.map(lookup.table(location), ({ table }) => table),
    ({ info }) => info.kind === "table",
    ({ info }) => invalid(`'${info.name}' is a ${info.kind}, and only a table can be written to`),
  )

const checkWritable = ({ state }: Invocation, { settings }: Location): Effect.Effect<void, SqlError> =>
  Effect.gen(function* () {
    if (state.snapshot !== undefined || settings.staleRead !== undefined) {
      return yield* invalid("Nothing can be written while tidb_snapshot or stale_read is set")
    }
    if (Option.isSome(yield* Effect.serviceOption(SharedSnapshot))) {
      const advice = "It would commit by itself. Use the transaction's own sinks"
      return yield* new Unsupported({ construct: "an SQL write inside a transaction or a shared snapshot", advice })
    }
  })

/** Runs INSERT, REPLACE, UPDATE or DELETE as one transaction, which reads at its own start. */
export const runWrite = (given: Invocation, statement: Insert | Change): Effect.Effect<Result, SqlError> =>
  Effect.gen(function* () {
    const invocation = strictly(given)
    const location = yield* attempt(() => locate(invocation.state, tableOf(statement)))
    yield* checkWritable(invocation, location)
    const settings = { ...location.settings, timeZone: invocation.state.timeZone.name }
    const txn = yield* Effect.provide(Transaction.begin, Context.add(location.services, Settings, settings))
    const lookup = new Lookup(invocation, { services: location.services, snapshot: txn.snapshot })
    const table = yield* openTarget(lookup, location)
    const stats = new ReadStats()
    const rowsOf = (bound: BoundQuery) => chunksOf(invocation, bound, stats)
    if (statement.kind === "insert") {
      const { source, replace } = statement
      const columns = statement.columns?.length
        ? [...statement.columns]
        : visibleColumns(table.info).map(({ name }) => name)
      const sink = txn.into(table, { replace: replace || settings.replace, columns })
      if (source.kind === "values") {
        const allDefaults = !statement.columns?.length && source.rows.every((row) => row.length === 0)
        const rows = allDefaults
          ? source.rows.map(() => columns.map((): Expression => ({ kind: "default" })))
          : source.rows
        yield* Stream.run(valueRows(invocation, lookup, columns, rows), sink)
      } else {
        const bound = yield* prepareQuery(invocation, source, lookup)
        yield* attempt(() => checkWidth(bound.columns.length, columns.length, 1))
        yield* Stream.run(rowsOf(bound), sink)
      }
    } else {
      const { query, columns, defaults } = yield* attempt(() => planChange(statement, table.info))
      const rows = rowsOf(yield* prepareChange(invocation, query, lookup))
      yield* Stream.run(
        rows,
        txn.changeSelected(table, statement.kind === "update" ? { columns, defaults } : undefined),
      )
    }
    const { affectedRows } = yield* txn.commit
    return { ...noRows, stats: statsOf(stats), affectedRows }
  }).pipe(Effect.scoped)

const prepareChange = (invocation: Invocation, query: Select, lookup: Lookup): Step<BoundQuery> =>
  Effect.tap(prepareQuery(invocation, query, lookup), () =>
    lookup.sources.get(query.from as TableReference)?.kind === "table"
      ? Effect.void
      : invalid("A common table cannot be written to"),
  )

/** The plan by which a write finds or computes its rows. */
export const explainWrite = (given: Invocation, statement: Insert | Change, analyze: boolean): Step<Result> =>
  Effect.gen(function* () {
    if (analyze) return yield* new Unsupported({ construct: "EXPLAIN ANALYZE of a write", advice: "Explain its query" })
    const invocation = strictly(given)
    const lookup = new Lookup(invocation)
    const table = yield* openTarget(lookup, yield* attempt(() => locate(invocation.state, tableOf(statement))))
    const query =
      statement.kind === "insert" ? statement.source : (yield* attempt(() => planChange(statement, table.info))).query
    if (query.kind === "values")
      return yield* new Unsupported({ construct: "EXPLAIN of INSERT ... VALUES, which reads nothing" })
    return yield* explainQuery(invocation, yield* prepareQuery(invocation, query, lookup), false)
  })
