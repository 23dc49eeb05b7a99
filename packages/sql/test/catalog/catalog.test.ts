import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { Catalog } from "#sql/catalog/catalog"
import { openSnapshot } from "#sql/read/snapshot"
import { Settings } from "#sql/settings/settings"
import { ask, askAt, currentSchema, embedded, shapesDump } from "../read/support.js"
import { recordedLines } from "../support/recorded.js"
import { asJson, changeTable, commitDdl, raiseVersion, storedTable } from "./support.js"

const sample = (settings = {}) => Effect.provide(embedded({ dump: "sample", recordCalls: true }, settings))
const named = (name: string) => (table: object) => ({ ...table, name: { O: name, L: name } })
const tableNames = Effect.flatMap(currentSchema, (schema) =>
  Effect.map(schema.tables("tpch_test"), (all) => all.map(({ name }) => name)),
)

/** The reads of stores that an effect makes. */
const readsOf = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const before = (yield* cluster.calls).length
    yield* effect
    return (yield* cluster.calls)
      .slice(before)
      .map(({ method }) => method)
      .filter((method) => /^Kv|^Copr/.test(method))
  })

it.scoped("lists and opens every recorded table, by its name in any case", () =>
  Effect.gen(function* () {
    const schema = yield* currentSchema
    const entries = yield* schema.tables("SHAPES")
    const recorded = recordedLines("shapes.tables.jsonl").map(({ table }) => table)
    expect(entries.filter(({ kind }) => kind !== "sequence").map(({ name }) => name)).toEqual(recorded.sort())
    expect(entries.find(({ name }) => name === "s_view")?.kind).toBe("view")
    for (const { name, id } of entries) expect((yield* schema.table("shapes", name.toUpperCase())).info.id).toBe(id)
    expect((yield* schema.databases).map(({ name }) => name)).toEqual(["mysql", "shapes", "sys", "test"])
    expect(schema.newCollations).toBe(true)
  }).pipe(Effect.provide(embedded({ dump: shapesDump }))),
)

it.scoped("names what is missing, and the nearest name", () =>
  Effect.gen(function* () {
    const schema = yield* currentSchema
    expect((yield* Effect.flip(schema.table("tpch_test", "odrers"))).message).toBe(
      "Table 'tpch_test.odrers' doesn't exist. Did you mean 'orders'?",
    )
    expect((yield* Effect.flip(schema.table("shop", "orders"))).message).toBe("Unknown database 'shop'")
  }).pipe(sample()),
)

it.scoped("a damaged table hides no other, and tells what is wrong with it", () =>
  Effect.gen(function* () {
    const [region, nation, part] = yield* Effect.forEach(["region", "nation", "part"], (name) =>
      storedTable("tpch_test", name),
    )
    yield* commitDdl(yield* raiseVersion, [
      [region!.key, asJson({ ...region!.json, cols: "none" })],
      [nation!.key, asJson(nation!.json).subarray(0, 200)],
      [part!.key, Buffer.from([0xff, 0])],
    ])
    const schema = yield* currentSchema
    expect(yield* tableNames).toEqual(["customer", "lineitem", "nation", "orders", "region", "supplier"])
    for (const name of ["region", "nation"])
      expect((yield* Effect.flip(schema.table("tpch_test", name)))._tag).toBe("CorruptData")
    expect((yield* ask({ database: "tpch_test", table: "supplier" })).rows.length).toBe(10)
  }).pipe(sample()),
)

it.scoped("a warm catalog costs one read, and a change to another table no listing", () =>
  Effect.gen(function* () {
    const openOrders = Effect.flatMap(currentSchema, (schema) => schema.table("tpch_test", "orders"))
    const first = yield* openOrders
    expect((yield* readsOf(openOrders)).length).toBe(1)
    yield* changeTable("tpch_test", "region", named("area"))
    // The one scan lists the databases.
    expect((yield* readsOf(openOrders)).filter((method) => method === "KvScan").length).toBe(1)
    expect(yield* openOrders).toBe(first)
    expect(yield* readsOf(openOrders)).toEqual(["KvGet"])
  }).pipe(sample()),
)

it.scoped("a version that is raised but not yet committed is not taken for the committed one", () =>
  Effect.gen(function* () {
    const { key, json } = yield* storedTable("tpch_test", "region")
    const version = yield* raiseVersion
    const during = yield* openSnapshot(yield* Settings)
    expect(yield* tableNames).toContain("region")
    yield* commitDdl(version, [[key, asJson(named("area")(json))]])
    expect(yield* tableNames).toContain("area")
    const past = yield* (yield* Catalog).at(during)
    expect((yield* past.table("tpch_test", "region")).info.name).toBe("region")
    expect((yield* Effect.flip(past.table("tpch_test", "area")))._tag).toBe("UnknownTable")
  }).pipe(sample()),
)

it.scoped("an optimistic read runs again on the right schema, and sends no plan from the old one", () =>
  Effect.gen(function* () {
    const catalog = yield* Catalog
    const readRegion = Effect.gen(function* () {
      const snapshot = yield* openSnapshot(yield* Settings)
      return yield* catalog.optimistically(snapshot, (schema) =>
        askAt(schema, { database: "tpch_test", table: "region" }),
      )
    })
    expect((yield* readRegion).rows[0]!.length).toBe(3)
    yield* changeTable("tpch_test", "region", (table) => ({ ...table, cols: table.cols.slice(0, 2) }))
    const reads = yield* readsOf(Effect.map(readRegion, ({ rows }) => expect(rows[0]).toEqual(["0", "AFRICA"])))
    expect(reads.filter((method) => method === "Coprocessor").length).toBe(1)
  }).pipe(sample()),
)

it.scoped("an unfinished index is not used", () =>
  Effect.gen(function* () {
    const question = { table: "k_int", where: "badge = 1010" }
    const before = yield* ask(question)
    yield* changeTable("shapes", "k_int", (table) => ({
      ...table,
      index_info: table.index_info.map((index: object) => ({ ...index, state: 3 })),
    }))
    const after = yield* ask(question)
    expect([before.plan.access._tag, after.plan.access._tag, after.rows]).toEqual([
      "IndexLookup",
      "TableScan",
      before.rows,
    ])
  }).pipe(Effect.provide(embedded({ dump: shapesDump }))),
)

it.scoped("a partition is read while DDL reorganizes it, but not once DDL drops it", () =>
  Effect.gen(function* () {
    const [DROP, REORGANIZE] = [20, 64]
    const question = { table: "p_range" }
    const { partitioning } = (yield* (yield* currentSchema).table("shapes", "p_range")).info
    const [, ...others] = partitioning!.definitions.map(({ name }) => name)
    const [all, rest] = [yield* ask(question), yield* ask(question, { partitions: others })]
    expect(rest.rows.length).toBeLessThan(all.rows.length)
    for (const [action, expected] of [
      [REORGANIZE, all],
      [DROP, rest],
    ] as const) {
      yield* changeTable("shapes", "p_range", ({ partition, ...table }) => ({
        ...table,
        partition: { ...partition, ddl_action: action, dropping_definitions: partition.definitions.slice(0, 1) },
      }))
      expect((yield* ask(question)).rows.sort()).toEqual(expected.rows.sort())
    }
  }).pipe(Effect.provide(embedded({ dump: shapesDump }))),
)

it.scoped("databasePrefix comes before every database name", () =>
  Effect.gen(function* () {
    const schema = yield* currentSchema
    expect((yield* schema.table("ti_tpch_test", "orders")).database.name).toBe("tpch_test")
    expect((yield* Effect.flip(schema.database("tpch_test")))._tag).toBe("UnknownDatabase")
  }).pipe(sample({ databasePrefix: "ti_" })),
)

it.scoped("newCollations overrides what the cluster says", () =>
  Effect.gen(function* () {
    expect((yield* (yield* currentSchema).table("tpch_test", "orders")).info.newCollations).toBe(false)
  }).pipe(sample({ newCollations: false })),
)
