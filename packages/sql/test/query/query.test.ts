// Expected rows are TiDB's recorded answers for the same tables.
import { expect, layer } from "@effect/vitest"
import { BigDecimal, Chunk, Effect, Option, Schema, Stream } from "effect"
import { recordKey } from "#core/codec/table-key"
import { EmbeddedCluster } from "#embedded/cluster"
import { AccessDenied } from "#sql/privileges/errors"
import { Privileges } from "#sql/privileges/privileges"
import type { Fields } from "#sql/query/description"
import { agg, allOf, anyOf, col, desc, fn } from "#sql/query/expression"
import { Query } from "#sql/query/query"
import { schemaText } from "#sql/query/schema-text"
import { Table } from "#sql/query/table"
import { ReadStats } from "#sql/read/stats"
import { changeTable } from "../catalog/support.js"
import { currentSchema, embedded, shapesDump } from "../read/support.js"
import { recordedLines } from "../support/recorded.js"

const answers = recordedLines("shapes.answers.jsonl")
const recorded = (sql: string): Array<Array<string | null>> => answers.find((answer) => answer.sql === sql).rows
const asText = (rows: ReadonlyArray<object>) =>
  rows.map((row) => Object.values(row).map((cell) => (cell === null ? null : String(cell))))
const texts = (query: Query<object>) => Effect.map(Query.toArray(query), asText)
const failure = <A, R>(effect: Effect.Effect<A, { _tag: string; message: string }, R>) =>
  Effect.map(Effect.flip(effect), ({ _tag, message }) => `${_tag}: ${message}`)

const Person = Schema.Struct({
  id: Schema.BigIntFromSelf,
  name: Schema.String,
  badge: Schema.NullOr(Schema.Number),
  day: Schema.Date,
  pay: Schema.NullOr(Schema.BigDecimal),
})
const people = recorded("SELECT * FROM `k_int`")

layer(embedded({ dump: shapesDump }), { excludeTestServices: true })("Query", (it) => {
  it.effect("filters, sorts, groups and limits as the same SQL does in TiDB", () =>
    Effect.gen(function* () {
      const table = yield* Table.open("shapes.p_hash")
      const top = table.pipe(Query.orderBy(desc("pay"), "id"), Query.limit(3, { offset: 1 }), Query.select("id"))
      expect(yield* texts(top)).toEqual(recorded("SELECT id FROM p_hash ORDER BY pay DESC, id LIMIT 3 OFFSET 1"))
      const outer = table.pipe(Query.where(col("id").lt(0).or(col("id").gt(300))), Query.orderBy("id"))
      expect(yield* texts(outer)).toEqual(
        recorded("SELECT id, code, name, badge, day, pay FROM p_hash WHERE id < 0 OR id > 300 ORDER BY id"),
      )
      const groups = table.pipe(
        Query.groupBy(["name"], { first: agg.min("id"), badges: agg.count("badge"), pay: agg.sum("pay") }),
        Query.select("first", "badges", "pay"),
        Query.orderBy("first"),
      )
      expect(yield* texts(groups)).toEqual(
        recorded("SELECT MIN(id), COUNT(badge), SUM(pay) FROM p_hash GROUP BY name ORDER BY 1"),
      )
      const totals = table.pipe(
        Query.aggregate({ a: agg.count(), b: agg.sum("pay"), c: agg.min("day"), d: agg.max("id"), e: agg.avg("pay") }),
      )
      expect(yield* texts(totals)).toEqual(
        recorded("SELECT COUNT(*), SUM(pay), MIN(day), MAX(id), AVG(pay) FROM p_hash"),
      )
    }),
  )

  it.effect("clauses apply in the order in which they are piped", () =>
    Effect.gen(function* () {
      const table = yield* Table.open("shapes.k_int")
      const firstFive = table.pipe(
        Query.orderBy("id"),
        Query.limit(5),
        Query.where(col("badge").isNotNull()),
        Query.select("id"),
      )
      expect(yield* texts(firstFive)).toEqual(
        people
          .slice(0, 5)
          .filter((row) => row[3] !== null)
          .map(([id]) => [id]),
      )
      const years = table.pipe(
        Query.select({ year: fn("year", col("day")) }),
        Query.groupBy(["year"], { rows: agg.count() }),
      )
      const in2022 = people.filter((row) => row[4]!.startsWith("2022")).length
      expect(yield* texts(years.pipe(Query.where(col("year").eq(2022).and(col("rows").gt(0)))))).toEqual([
        ["2022", String(in2022)],
      ])
      expect(yield* Query.count(table.pipe(Query.limit(4)))).toBe(4n)
      expect(yield* Query.count(table)).toBe(BigInt(people.length))
    }),
  )

  it.effect("values stay values, and empty lists mean what they say", () =>
    Effect.gen(function* () {
      const table = yield* Table.open("shapes.k_int")
      const counts = yield* Effect.forEach(
        [
          col("name").eq("x' OR '1' = '1"),
          col("name").startsWith("%"),
          col("badge").in([]),
          anyOf([]),
          col("badge").notIn([]),
          allOf([]),
        ],
        (condition) => Query.count(table.pipe(Query.where(condition))),
      )
      expect(counts.map(Number)).toEqual([0, 0, 0, 0, people.length, people.length])
      const chain = Array.from({ length: 5000 }, (_, id) => col("id").eq(id)).reduce((all, next) => all.or(next))
      expect(Number(yield* Query.count(table.pipe(Query.where(chain))))).toBe(
        people.filter(([id]) => Number(id) >= 0).length,
      )
    }),
  )

  it.effect("a Schema picks and decodes columns, also renamed and in MAX", () =>
    Effect.gen(function* () {
      const table = yield* Table.open("shapes.k_int", Person)
      const [id, , name, badge, day, pay] = people.find((row) => row[3] !== null && row[5] !== null)!
      const stats = new ReadStats()
      const found = yield* Query.first(table.pipe(Query.where(col("id").eq(BigInt(id!)))), { stats })
      expect(Option.getOrThrow(found)).toMatchObject({
        id: BigInt(id!),
        name,
        badge: Number(badge),
        day: new Date(day!),
      })
      expect(BigDecimal.equals(Option.getOrThrow(found).pay!, BigDecimal.unsafeFromString(pay!))).toBe(true)
      expect([stats.requests, stats.keysScanned]).toEqual([1, 1])
      const latest = table.pipe(Query.select({ on: col("day") }), Query.aggregate({ last: agg.max("on") }))
      expect(yield* Query.toArray(latest)).toEqual([
        {
          last: new Date(
            people
              .map((row) => row[4]!)
              .sort()
              .at(-1)!,
          ),
        },
      ])
      expect(Number(yield* Query.count(table.pipe(Query.where(col("day").gte(new Date(day!))))))).toBe(
        people.filter((row) => row[4]! >= day!).length,
      )
    }),
  )

  it.effect("a Schema that does not fit fails at open and names the column", () =>
    Effect.gen(function* () {
      const opening = (table: string, fields: Fields) => failure(Table.open(`shapes.${table}`, Schema.Struct(fields)))
      expect(yield* opening("k_int", { nmae: Schema.String })).toMatch(/^SchemaMismatch: .*'nmae'.*Did you mean 'name'/)
      expect(yield* opening("k_int", { id: Schema.Number })).toMatch(
        /'id'.*bigint is read as bigint, but the Schema decodes from number/,
      )
      expect(yield* opening("k_int", { badge: Schema.Number })).toMatch(/'badge'.*NullOr/)
      expect(yield* opening("t_enum", { v: Schema.NullOr(Schema.Literal("small")) })).toMatch(/'v'.*member 'large'/)
      const positive = yield* Table.open("shapes.k_int", Schema.Struct({ id: Schema.PositiveBigIntFromSelf }))
      expect(yield* failure(Query.toArray(positive))).toMatch(/^SchemaMismatch: .*'id'.*positive/)
    }),
  )

  it.effect("bad input is a typed error", () =>
    Effect.gen(function* () {
      const table = yield* Table.open("shapes.k_int")
      const running = (step: unknown) => failure(Query.toArray(table.pipe(step as never) as Query<unknown>))
      expect(yield* running(Query.select("nmae"))).toBe("InvalidQuery: Unknown column 'nmae'. Did you mean 'name'?")
      expect(yield* running(Query.where(col("id").eq(null as never)))).toMatch(/^InvalidQuery: .*isNull/)
      expect(yield* running(Query.where(col("id").eq(undefined as never)))).toMatch(/^InvalidQuery: .*undefined/)
      expect(yield* running(Query.where("id = 1" as never))).toMatch(/^InvalidQuery: Expected an expression/)
      expect(yield* running(Query.where(agg.count().gt(1)))).toMatch(/^InvalidQuery: .*groupBy/)
      expect(yield* running(Query.aggregate({ name: col("name") }))).toMatch(/^InvalidQuery: .*inside an aggregate/)
      expect(yield* running(Query.limit(-1))).toMatch(/^InvalidQuery: The limit/)
      expect(yield* running(Query.partition("p0"))).toMatch(/^InvalidQuery: .*not partitioned/)
      expect(yield* running(Query.useIndex("nope"))).toMatch(/^InvalidQuery: Key 'nope'/)
      expect(yield* running(Query.asOf(new Date("never")))).toMatch(/^InvalidQuery: asOf/)
      expect(yield* running(Query.asOf(new Date(Date.now() + 1e7)))).toMatch(/^FutureSnapshot/)
      expect(yield* running(Query.select({ a: fn("nope") }))).toMatch(/^Unsupported/)
      expect(yield* failure(Table.open("k_int"))).toMatch(/^InvalidQuery: No database/)
      expect(yield* failure(Table.open("shapes.s_view"))).toMatch(/^InvalidQuery: .*is a view/)
      expect(yield* failure(Table.open("shapes.k_int", undefined, { chunkRows: 0 }))).toMatch(/^InvalidSetting/)
      expect(yield* failure(Table.open("shapes.k_int", undefined, { pd: ["other:2379"] }))).toMatch(/whole client/)
    }),
  )

  it.effect("rows, chunks and Arrow batches come in key order on request", () =>
    Effect.gen(function* () {
      const ids = (yield* Table.open("k_unsigned", undefined, { database: "shapes" })).pipe(
        Query.select("id"),
        Query.inKeyOrder,
      )
      const expected = recorded("SELECT * FROM `k_unsigned`")
        .map(([id]) => BigInt(id!))
        .sort((a, b) => (a < b ? -1 : 1))
      expect(Array.from(yield* Stream.runCollect(Query.rows(ids)), ({ id }) => id)).toEqual(expected)
      expect(
        Chunk.toArray(yield* Stream.runCollect(Query.chunks(ids))).flatMap((chunk) => chunk.column("id").values()),
      ).toEqual(expected)
      expect(
        Chunk.toArray(yield* Stream.runCollect(Query.arrow(ids))).flatMap((batch) => [...batch.getChild("id")!]),
      ).toEqual(expected)
      const [empty] = yield* Stream.runCollect(Query.arrow(ids.pipe(Query.limit(0))))
      expect([empty!.numRows, empty!.schema.names]).toEqual([0, ["id"]])
    }),
  )

  it.scoped("reads share a snapshot, or go back to one with its schema", () =>
    Effect.gen(function* () {
      const cluster = yield* EmbeddedCluster
      const table = (yield* Table.open("shapes.k_row_v1")).pipe(Query.useIndex())
      const { id } = (yield* (yield* currentSchema).table("shapes", "k_row_v1")).info
      const people = recorded("SELECT * FROM `k_row_v1`")
      const before = yield* cluster.timestamp
      const removeOne = cluster.put([[recordKey(id, BigInt(people[0]![0]!)), null]])
      const shared = yield* Query.withSnapshot(
        Effect.all([Query.count(table), Effect.zipRight(removeOne, Query.count(table))]),
      )
      expect([...shared, yield* Query.count(table)].map(Number)).toEqual([
        people.length,
        people.length,
        people.length - 1,
      ])
      yield* changeTable("shapes", "k_row_v1", (json) => ({ ...json, cols: json.cols.slice(0, 5) }))
      expect((yield* texts(table))[0]!.length).toBe(5)
      expect(yield* texts(table.pipe(Query.asOf(before), Query.inKeyOrder))).toEqual(people)
      expect((yield* Table.open("shapes.k_row_v1", undefined, { asOf: before })).columns.length).toBe(6)
    }),
  )

  it.effect("explain tells the path, what was pushed, what was not and why, and a run's figures", () =>
    Effect.gen(function* () {
      const table = yield* Table.open("shapes.p_range", undefined, { neverPush: ["like"] })
      const query = table.pipe(
        Query.where(allOf([col("id").between(0, 150), col("badge").gt(5), col("code").like("%a")])),
        Query.select("id"),
      )
      const text = yield* Query.explain(query, { analyze: true })
      for (const line of [
        /^Read shapes.p_range: table range scan/,
        /partitions: p2 \(1 of 4\)/,
        /ranges: .*id/,
        /pushed: filter .*badge/,
        /not pushed: .*code.*\(.+\)/,
        /run: 1 request, \d+ keys scanned/,
      ]) {
        expect(text).toMatch(line)
      }
      expect(yield* Query.explain(table.pipe(Query.aggregate({ pay: agg.sum("pay") })))).toMatch(
        /pushed: partial aggregate sum\(pay\)/i,
      )
    }),
  )

  it.effect("asks for the privilege on exactly the columns that it uses, and hides missing tables", () =>
    Effect.gen(function* () {
      const table = yield* Table.open("shapes.k_int")
      const asked: Array<unknown> = []
      const deny = (request: unknown) =>
        Effect.zipRight(
          Effect.sync(() => asked.push(request)),
          new AccessDenied({ message: "denied" }),
        )
      const denied = Effect.provideService(Privileges, { ...(yield* Privileges), require: deny } as never)
      const query = table.pipe(
        Query.select("name", "pay"),
        Query.where(col("name").eq("ana")),
        Query.aggregate({ rows: agg.count() }),
      )
      expect(yield* failure(denied(Query.toArray(query)))).toMatch(/^AccessDenied/)
      expect(asked).toEqual([{ privilege: "SELECT", database: "shapes", table: "k_int", columns: ["name"] }])
      for (const name of ["shapes.k_int", "shapes.nope"])
        expect(yield* failure(denied(Table.open(name)))).toMatch(/^AccessDenied/)
      expect(yield* failure(denied(Stream.runDrain(Query.pages(table))))).toMatch(/^AccessDenied/)
    }),
  )

  it.effect("the Schemas that are printed for tables open them", () =>
    Effect.gen(function* () {
      const names = recordedLines("shapes.tables.jsonl")
        .map(({ table }) => table)
        .filter((name) => name !== "s_view")
      const text = yield* schemaText(names.map((name) => `shapes.\`${name}\``))
      const script = text
        .replace(/^import .*|^export type .*/gm, "")
        .replace(/^export const (\S+) =/gm, ";all[all.length] =")
      const all: Array<Schema.Struct<Fields>> = []
      new Function("Schema", "all", script)(Schema, all)
      for (const [at, name] of names.entries()) {
        const reading = Query.toArray(yield* Table.open(`shapes.\`${name}\``, all[at] as never))
        // Outside strict mode TiDB stores '' for a value that is no member of its ENUM.
        if (name === "s_zero_dates") expect(yield* failure(reading)).toMatch(/^SchemaMismatch: .*'e'/)
        else expect((yield* reading).length === 0, name).toBe(name === "s_empty")
      }
      expect(text).toContain('export const SMixedCase表 = Schema.Struct({\n  Order: Schema.Number, // int\n  "a`b"')
    }),
  )
})
