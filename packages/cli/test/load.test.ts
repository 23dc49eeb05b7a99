import { beforeAll, expect, it } from "vitest"
import { scratch, tistream } from "./support.js"

const { path, file } = scratch()
const COLUMNS =
  "id BIGINT UNSIGNED PRIMARY KEY, s VARCHAR(9), b VARBINARY(4), d DECIMAL(30,10), f DOUBLE, t TIMESTAMP(6) NULL, j JSON, e ENUM('x','y'), m BIT(9), y YEAR, twice DOUBLE AS (f * 2)"
const ROWS = `(18446744073709551615, '', x'00ff', -12345678901234567890.0123456789, 1e-300, '2024-03-10 01:59:59.000001', '"text"', 'y', 257, 0),
  (2, ' "a",\\n\\t数', '', 1.234, 1.234, NULL, '{"n": 12345678901234567890}', NULL, 0, 2000), (3, '\\\\N', NULL, NULL, NULL, NULL, 'null', NULL, NULL, NULL)`

const on = (dump: string) => ["--embedded", path(dump), "--database", "test", "--time-zone", "America/New_York"]
const rowsOf = async (dump: string, table: string) =>
  (await tistream(["sql", ...on(dump), "--format", "json", `SELECT * FROM ${table} ORDER BY id`])).stdout.replace(
    /,"stats".*/,
    "",
  )

let original: string

beforeAll(async () => {
  const script = `CREATE TABLE a (${COLUMNS}); CREATE TABLE b (${COLUMNS}); INSERT INTO a (id, s, b, d, f, t, j, e, m, y) VALUES ${ROWS}`
  const made = await tistream(["sql", ...on("base"), "--embedded", "empty", "--save", path("base"), script])
  expect(made).toMatchObject({ code: 0 })
  original = await rowsOf("base", "a")
})

it.each(["csv", "tsv", "jsonl", "arrow", "parquet"])(
  "loads back from a pipe what --format %s wrote",
  async (format) => {
    const { bytes } = await tistream(["sql", ...on("base"), "--format", format, "SELECT * FROM a"])
    const loaded = await tistream(["load", "-", "--into", "b", ...on("base"), "--save", path(format)], { input: bytes })
    expect(loaded).toMatchObject({ code: 0, stderr: expect.stringContaining("Loaded 3 rows into b") })
    // JSON Lines has one null for JSON's and SQL's, which loads as SQL's.
    expect(await rowsOf(format, "b")).toBe(format === "jsonl" ? original.replace('"null"', "null") : original)
  },
)

it("writes nothing on a duplicate or a dry run, and overwrites with --replace", async () => {
  const load = (...flags) =>
    tistream([
      "load",
      file("new.csv", "id,s\n9,new\n2,over\n"),
      "--into",
      "a",
      ...on("base"),
      "--save",
      path("after"),
      ...flags,
    ])
  expect(await load()).toMatchObject({ code: 1, stderr: expect.stringMatching(/Duplicate.*2/) })
  expect(await rowsOf("after", "a")).toBe(original)
  expect(await load("--replace", "--dry-run", "--format", "json")).toMatchObject({
    code: 0,
    stdout: '{"table":"a","rows":2,"written":false}\n',
  })
  expect(await rowsOf("after", "a")).toBe(original)
  await load("--replace")
  expect(await rowsOf("after", "a")).toMatch(/"2","over".*"9","new"/)
})
