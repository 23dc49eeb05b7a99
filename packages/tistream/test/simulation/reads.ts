import { Effect, Stream } from "effect"
import { agg, col, desc } from "#sql/query/expression"
import { Query } from "#sql/query/query"
import type { Table } from "#sql/query/table"
import { openSnapshot } from "#sql/read/snapshot"
import { Settings } from "#sql/settings/settings"
import { tableOf } from "./bank.js"
import type { Dice } from "./dice.js"
import { accountCount, asText, columnsOf, itemRange, type Row, rowsOf, type TableName, tableNames } from "./model.js"
import type { World } from "./world.js"

interface Read {
  readonly table: TableName
  readonly query: (table: Table) => Query<Readonly<Record<string, unknown>>>
  /** The same in plain code. */
  readonly expected: (rows: Array<Row>) => Array<Row>
  readonly ordered?: boolean
  readonly paged?: boolean
}

const modelled = (table: TableName) => (opened: Table) => opened.pipe(Query.select(...columnsOf[table]))

export const wholeTable = (table: TableName): Read => ({ table, query: modelled(table), expected: (rows) => rows })

const sum = (rows: Array<Row>, column: string) => rows.reduce((total, row) => total + Number(row[column]), 0)

const throughIndex = (table: TableName, column: string, low: number, high: number): Read => ({
  table,
  query: (opened) =>
    modelled(table)(opened).pipe(Query.useIndex(`by_${column}`), Query.where(col(column).between(low, high))),
  expected: (rows) => rows.filter((row) => Number(row[column]) >= low && Number(row[column]) <= high),
})

const byKeys = (table: TableName, column: string, keys: Array<number | string>): Read => ({
  table,
  query: (opened) => modelled(table)(opened).pipe(Query.where(col(column).in(keys))),
  expected: (rows) => rows.filter((row) => keys.includes(row[column]!)),
})

const reads: Record<string, (dice: Dice) => Read> = {
  scan: (dice) => wholeTable(dice.pick(tableNames)),
  pagedScan: () => ({ ...wholeTable("events"), paged: true }),
  indexLookup: (dice) => throughIndex("events", "amount", dice.below(40), dice.between(40, 45)),
  coveringIndex: (dice) => throughIndex("accounts", "balance", dice.between(80, 100), 130),
  uniqueIndex: (dice) => throughIndex("items", "code", dice.below(4), itemRange),
  byKey: (dice) =>
    byKeys(
      "accounts",
      "id",
      [0, 1, 2].map(() => dice.below(accountCount)),
    ),
  byUniqueKey: (dice) =>
    byKeys(
      "items",
      "code",
      [0, 1, 2].map(() => dice.below(itemRange)),
    ),
  total: () => ({
    table: "accounts",
    query: (accounts) => accounts.pipe(Query.aggregate({ rows: agg.count(), total: agg.sum("balance") })),
    expected: (rows) => [{ rows: rows.length, total: sum(rows, "balance") }],
  }),
  groups: () => ({
    table: "events",
    query: (events) => events.pipe(Query.groupBy(["amount"], { rows: agg.count() })),
    expected: (rows) =>
      [...new Set(rows.map(({ amount }) => amount!))].map((amount) => ({
        amount,
        rows: rows.filter((row) => row.amount === amount).length,
      })),
  }),
  richest: () => ({
    table: "accounts",
    query: (accounts) => modelled("accounts")(accounts).pipe(Query.orderBy(desc("balance"), "id"), Query.limit(4)),
    expected: (rows) =>
      rows.sort((a, b) => Number(b.balance) - Number(a.balance) || Number(a.id) - Number(b.id)).slice(0, 4),
    ordered: true,
  }),
  backwards: () => ({
    table: "events",
    query: (events) =>
      events.pipe(
        Query.where(col("tag").startsWith("old")),
        Query.orderBy(desc("_tidb_rowid")),
        Query.limit(100),
        Query.select("tag"),
      ),
    expected: (rows) =>
      rows
        .filter(({ tag }) => `${tag}`.startsWith("old"))
        .map(({ tag }) => ({ tag: tag! }))
        .reverse()
        .slice(0, 100),
    ordered: true,
  }),
}

/** Takes one page, and then goes on from its cursor as another process would. */
const resumedFromCursor = (query: ReturnType<Read["query"]>) =>
  Query.pages(query, { rows: 20 }).pipe(
    Stream.take(1),
    Stream.flatMap((first) =>
      Stream.concat(Stream.make(first), Query.pages(query, { rows: 20, cursor: first.cursor })),
    ),
    Stream.mapConcat(({ rows }) => rows),
  )

/** Runs a read at the shared snapshot, and notes what it gave, even if it fails half way. */
export const noteRead = ({ history }: World, name: string, read: Read, pauseMillis = 0) =>
  Effect.gen(function* () {
    const { ts } = yield* openSnapshot(yield* Settings)
    const query = read.query(yield* tableOf(read.table))
    const rows: Array<string> = []
    const expected = (model: Parameters<typeof rowsOf>[0]) => read.expected(rowsOf(model, read.table))
    yield* (read.paged ? resumedFromCursor(query) : Query.rows(query)).pipe(
      Stream.runForEachChunk((chunk) =>
        Effect.sync(() => rows.push(...asText(chunk))).pipe(Effect.andThen(Effect.sleep(pauseMillis))),
      ),
      Effect.onExit((exit) =>
        Effect.sync(() =>
          history.reads.push({
            name,
            ts,
            rows,
            expected,
            ordered: read.ordered ?? false,
            complete: exit._tag === "Success",
          }),
        ),
      ),
    )
  }).pipe(Effect.scoped)

const anyRead = (world: World, pauseMillis = 0, names = Object.keys(reads)) =>
  Effect.suspend(() => {
    const name = world.dice.pick(names)
    return noteRead(world, name, reads[name]!(world.dice), pauseMillis)
  })

export const readOperations = {
  read: (world: World) => {
    const { lastReportedCommit, violations } = world.history
    const checkFreshness = Effect.map(Effect.flatMap(Settings, openSnapshot), ({ ts }) => {
      if (ts < lastReportedCommit) violations.push(`a new snapshot at ${ts} misses the commit at ${lastReportedCommit}`)
    })
    return Query.withSnapshot(Effect.zipRight(Effect.scoped(checkFreshness), anyRead(world)))
  },
  /** Keeps its snapshot while others write and GC runs. Then it favours the accounts, whose old versions GC wants. */
  slowRead: (world: World) =>
    Query.withSnapshot(
      anyRead(world, world.dice.scale(2000)).pipe(
        Effect.andThen(Effect.sleep(world.dice.between(1, 200_000))),
        Effect.andThen(anyRead(world, 0, world.dice.pick([Object.keys(reads), ["total", "coveringIndex"]]))),
      ),
    ),
  staleRead: (world: World) =>
    Effect.flatMap(Settings, (settings) => {
      const staleRead = world.time.unsafeCurrentTimeMillis() - world.dice.scale(30_000)
      return Effect.provideService(Query.withSnapshot(anyRead(world)), Settings, { ...settings, staleRead })
    }),
}
