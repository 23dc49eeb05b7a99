import { once } from "node:events"
import { mkdirSync, readdirSync, readFileSync } from "node:fs"
import { gzipSync } from "node:zlib"
import { tableFromIPC } from "apache-arrow"
import { describe, expect, it } from "vitest"
import { playground, scratch, start, tistream } from "./support.js"

const { path, file } = scratch()
const onSample = (sql: string, ...flags: Array<string>) =>
  tistream(["sql", "--embedded", "sample", "-D", "tpch_test", sql, ...flags])
const jsonLines = (text: string) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))

describe("usage", () => {
  it.each([
    [["sql", "SELECT 1"], /--pd HOST:PORT[\s\S]*--embedded sample/],
    [["query"], /Unknown command query/],
    [["sql", "--embedded", "sample", "--format", "xml"], /--format must be one of table/],
    [["sql", "--embedded", "sample", "--into", "t"], /has no flag --into/],
    [["sql", "--pd", "127.0.0.1:1", "--save", "x", "SELECT 1"], /--save works only with --embedded/],
    [["sql", "--embedded", "empty", "--conf", "show_rowid=maybe", "SELECT 1"], /show_rowid must be true or false/],
    [
      ["sql", "--pd", "127.0.0.1:1", "--tidb", "root:hunter2@127.0.0.1", "SELECT 1"],
      /^(?!.*hunter2).*TISTREAM_TIDB_PASSWORD/s,
    ],
  ])("exits with 2 for %j", async (args, message) => {
    expect(await tistream(args)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(message) })
  })

  it("lets flags beat variables, which beat the file", async () => {
    const properties = file("spark.conf", "spark.tistream.time_zone +01:00\nspark.executor.cores 4\n")
    const args = [
      "sql",
      "--embedded",
      "empty",
      "--properties-file",
      properties,
      "--format",
      "csv",
      "SELECT FROM_UNIXTIME(0) t",
    ]
    const env = { TISTREAM_TIME_ZONE: "+02:00" }
    const runs = [
      await tistream(args),
      await tistream(args, { env }),
      await tistream([...args, "--time-zone", "+03:00"], { env }),
    ]
    expect(runs.map(({ stdout }) => stdout)).toEqual([1, 2, 3].map((hour) => `t\n1970-01-01 0${hour}:00:00\n`))
  })
})

describe("failures", () => {
  it.each([
    [
      "an unreachable PD",
      () => ["--pd", "127.0.0.1:1", "SELECT * FROM a.b"],
      /Cannot reach PD at 127.0.0.1:1: .*refused/,
    ],
    ["an unknown table", () => ["--embedded", "sample", "SELECT * FROM tpch_test.order"], /tpch_test.order\b.*orders/],
    [
      "a damaged dump",
      () => ["--embedded", file("cut.gz", gzipSync("x".repeat(999)).subarray(0, 20)), "SELECT 1"],
      /cut.gz/,
    ],
  ])("says in one line what is wrong with %s", async (_, args, message) => {
    const { code, stderr } = await tistream(["sql", ...args()])
    expect([code, stderr.trim().split("\n").length]).toEqual([1, 1])
    expect(stderr).toMatch(message)
  })

  it("points at a syntax error, behind wide characters too", async () => {
    const { stderr } = await onSample("SELECT '数据' FROM FROM")
    expect(stderr).toContain(`  SELECT '数据' FROM FROM\n${" ".repeat(21)}^^^^\n`)
  })

  it("prints a JSON line for every statement, and goes on only with --force", async () => {
    const script = "USE tpch_test; SELECT nothing FROM region; SELECT r_name FROM region WHERE r_regionkey = 2"
    const forced = await onSample(script, "--format", "json", "--force")
    expect(forced.code).toBe(1)
    expect(jsonLines(forced.stdout)).toEqual([
      { columns: [], rows: [], stats: { requests: 0, keysScanned: 0, rowsReceived: 0 } },
      { error: { tag: "InvalidQuery", message: expect.stringContaining("nothing") } },
      {
        columns: [{ name: "r_name", type: "char(25)" }],
        rows: [["ASIA"]],
        stats: { requests: 1, keysScanned: 1, rowsReceived: 1 },
      },
    ])
    expect(jsonLines((await onSample(script, "--format", "json")).stdout)).toHaveLength(2)
  })

  it("withdraws the rows of a long JSON line that fails midway", async () => {
    const sql = "SELECT REPEAT('x', 2000), IF(l_orderkey > 5900, 9223372036854775807, 0) + l_orderkey FROM lineitem"
    const { stdout } = await onSample(sql, "--format", "json", "--conf", "plan.allow_pushdown=false")
    expect(stdout.length).toBeGreaterThan(4e6)
    expect(JSON.parse(stdout)).toMatchObject({ rows: null, error: { tag: "EvaluationError" } })
  })
})

describe("formats", () => {
  const row = `SELECT -1 n, '=1+1' f, 'a,"b"' q, '' e, NULL z, 1.50 d, 1.5e0 r, CAST('{"a":1}' AS JSON) j, x'00ff' n`

  it.each([
    [["--format", "csv"], 'n,f,q,e,z,d,r,j,n\n-1,=1+1,"a,""b""","",,1.50,1.5,"{""a"": 1}",0x00FF\n'],
    [
      ["--format", "tsv", "--escape-formulas"],
      `n\tf\tq\te\tz\td\tr\tj\tn\n-1\t'=1+1\t"a,""b"""\t""\t\t1.50\t1.5\t"{""a"": 1}"\t0x00FF\n`,
    ],
    [
      ["--format", "jsonl"],
      '{"n":"-1","f":"=1+1","q":"a,\\"b\\"","e":"","z":null,"d":"1.50","r":1.5,"j":{"a": 1},"n_2":"0x00FF"}\n',
    ],
  ])("%j", async (flags, expected) => {
    expect((await onSample(row, ...flags)).stdout).toBe(expected)
  })

  it("aligns wide text, and shows control characters", async () => {
    const { stdout } = await onSample("SELECT '数据' a, 7 b UNION ALL SELECT '\x1b[', 100 ORDER BY b")
    const rule = "+---------+-----+\n"
    expect(stdout).toBe(`${rule}| a       |   b |\n${rule}| 数据    |   7 |\n| \\u001b[ | 100 |\n${rule}`)
  })

  it("writes Arrow to a pipe, and Parquet by the file's ending", async () => {
    const { bytes } = await onSample("SELECT r_name FROM region ORDER BY r_regionkey LIMIT 2", "--format", "arrow")
    expect([...tableFromIPC(bytes).getChild("r_name")!]).toEqual(["AFRICA", "AMERICA"])
    await onSample("SELECT * FROM orders", "--output", path("orders.parquet"))
    const { stdout } = await onSample(`SELECT COUNT(*) n FROM '${path("orders.parquet")}'`, "--format", "csv")
    expect(stdout).toBe("n\n1500\n")
  })
})

describe("output", () => {
  it("leaves the old file alone when a statement fails", async () => {
    mkdirSync(path("out"))
    const target = file("out/result.csv", "old")
    expect((await onSample("SELECT * FROM region; SELECT nothing", "--output", target)).code).toBe(1)
    expect([readdirSync(path("out")), readFileSync(target, "utf8")]).toEqual([["result.csv"], "old"])
  })

  it("ends quietly when the reader goes", async () => {
    const { child, ended } = start([
      "sql",
      "--embedded",
      "sample",
      "--format",
      "csv",
      "SELECT *, REPEAT('x', 999) FROM tpch_test.lineitem",
    ])
    await once(child.stdout, "data")
    child.stdout.destroy()
    expect(await ended).toMatchObject({ code: 0, stderr: "" })
  })

  it.each([
    ["in UTF-16", Buffer.from("\ufeff-- note\r\nSELECT 'é' a;\r\n", "utf16le")],
    ["whose lines end in CR", "-- note\rSELECT 'é' a;\r"],
  ])("reads a script from standard input %s", async (_, input) => {
    expect((await tistream(["sql", "--embedded", "empty", "--format", "csv"], { input })).stdout).toBe("a\né\n")
  })
})

it("serves a dump in the playground, and saves what was written when it stops", async () => {
  await tistream(["sql", "--embedded", "empty", "--save", path("one.gz"), "CREATE TABLE test.t (id INT PRIMARY KEY)"])
  const server = await playground("--embedded", path("one.gz"), "--save", path("two.gz"))
  const written = await tistream(["sql", "--pd", server.pd, "INSERT INTO test.t VALUES (4), (5)"])
  expect((await server.stop()).code).toBe(0)
  expect(written.stderr).toBe("2 rows affected\n")
  const { stdout } = await tistream([
    "sql",
    "--embedded",
    path("two.gz"),
    "--format",
    "csv",
    "SELECT SUM(id) s FROM test.t",
  ])
  expect(stdout).toBe("s\n9\n")
})

it("prints a Schema for a table", async () => {
  const { stdout } = await tistream(["types", "tpch_test.region", "--embedded", "sample"])
  expect(stdout).toMatch(/Schema.Struct\(\{[\s\S]*r_comment: Schema.NullOr\(Schema.String\)/)
})
