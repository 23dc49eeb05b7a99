import { describe, expect, it } from "vitest"
import { parseDdl } from "#sql/syntax/ddl"
import { tokenize } from "#sql/syntax/lexer"
import { limits } from "#sql/syntax/limits"
import { parseStatement, parseTableName } from "#sql/syntax/parser"
import { quoteName, quoteString } from "#sql/syntax/quote"
import { splitScript, splitStatements } from "#sql/syntax/split"
import { recordedLines } from "../support/recorded.js"
import { Dice } from "./random/dice.js"
import { randomQuery } from "./random/queries.js"

function failureOf(sql: string, parse: (sql: string) => unknown = parseStatement) {
  try {
    parse(sql)
  } catch (error) {
    return error
  }
  return undefined
}

describe("splitting a script", () => {
  it("cuts only at semicolons outside quotes and comments", () => {
    const script =
      "select ';' -- ;\n, `a;b`, \"\\\";\" /* ; */;\n\n# only a comment;\n;select 1--1; /*! select 2 */; select 'it''s"
    expect(splitScript(script).map(({ sql, line }) => [sql, line])).toEqual([
      ['select \';\' -- ;\n, `a;b`, "\\";" /* ; */', 1],
      ["select 1--1", 5],
      ["/*! select 2 */", 5],
      ["select 'it''s", 5],
    ])
  })

  it.each([
    ["select 1; -- done", ""],
    ["select 1; select", "select"],
    ["select ';", "select ';"],
    ["/* open;", "/* open;"],
  ])("leaves the unfinished rest of %j", (text, rest) => expect(splitStatements(text).rest).toBe(rest))
})

describe("quoting", () => {
  it("gives back any text as one token", () => {
    const dice = new Dice(1)
    for (let round = 0; round < 2000; round++) {
      const text = dice.some(1, 8, () => dice.pick([..."'\"`\\\0\n%_a;?/*-é数 "])).join("")
      expect(tokenize(quoteString(text)).map(({ value }) => value)).toEqual([text, ""])
      expect(parseTableName(`${quoteName(text)}.${quoteName(text)}`)).toEqual({ database: text, name: text })
    }
  })
})

describe("errors", () => {
  it("points at the place of a syntax error", () => {
    expect(failureOf("SELECT a,\n  b FROM WHERE x")).toMatchObject({
      _tag: "SqlSyntaxError",
      line: 2,
      column: 10,
      offset: 19,
      length: 5,
    })
  })

  it.each([
    "",
    "SELEC 1",
    "SELECT 'a",
    "SELECT (1",
    "SELECT 1; SELECT 2",
    "SELECT x'1'",
    "SELECT * FROM a LEFT JOIN b",
    "SELECT 1 /* c",
  ])("rejects %j", (sql) => expect(failureOf(sql)).toMatchObject({ _tag: "SqlSyntaxError" }))

  it.each([
    ["BEGIN", "BEGIN"],
    ["GRANT SELECT ON *.* TO u", "GRANT"],
    ["SHOW PROCESSLIST", "SHOW PROCESSLIST"],
    ["SELECT * FROM t FOR UPDATE", "locking reads"],
    ["SELECT * FROM t TABLESAMPLE REGIONS()", "TABLESAMPLE"],
    ["SELECT * FROM t INTO OUTFILE 'x'", "INTO"],
    ["SELECT @n := @n + 1 FROM t", "assigning"],
    ["SELECT MATCH (a) AGAINST ('x') FROM t", "MATCH"],
    ["SELECT * FROM a FULL JOIN b ON x = y", "FULL JOIN"],
    ["INSERT IGNORE INTO t VALUES (1)", "INSERT IGNORE"],
    ["INSERT INTO t SELECT * FROM u ON DUPLICATE KEY UPDATE a = 1", "ON DUPLICATE KEY"],
    ["DELETE a FROM a JOIN b", "several tables"],
    ["UPDATE a, b SET a.x = b.x", "several tables"],
    ["SET GLOBAL x = 1", "SET GLOBAL"],
  ])("refuses %s by name", (sql, construct) => {
    expect(failureOf(sql)).toMatchObject({ _tag: "Unsupported", construct: expect.stringContaining(construct) })
  })
})

describe("limits", () => {
  const many = (count: number, item: string, separator = ", ") => Array(count).fill(item).join(separator)

  it("takes long lists and long chains of AND and OR", () => {
    const { statement } = parseStatement(
      `SELECT 1 FROM t WHERE a IN (${many(100_000, "'x'")}) OR ${many(20_000, "a = 1", " OR ")}`,
    )
    expect(statement.where.args).toHaveLength(20_001)
    expect(statement.where.args[0].args).toHaveLength(100_001)
    expect(parseStatement(`INSERT INTO t VALUES ${many(100_000, "(?, -1, 'a')")}`).parameters).toBe(100_000)
  })

  it.each([
    ["parentheses", `SELECT ${"(".repeat(100_000)}1`],
    ["signs", `SELECT ${"- ".repeat(100_000)}1`],
    ["NOT", `SELECT ${"NOT ".repeat(100_000)}1`],
    ["CASE", `SELECT ${"CASE ".repeat(100_000)}1`],
    ["INTERVAL", `SELECT ${"INTERVAL ".repeat(100_000)}1`],
    ["BETWEEN", `SELECT ${"1 BETWEEN 0 AND ".repeat(30_000)}1`],
    ["subqueries", "SELECT * FROM (".repeat(30_000)],
    ["common tables", "WITH a AS (".repeat(30_000)],
    ["joins", `SELECT 1 FROM ${many(30_000, "t", " JOIN ")}`],
    ["tables", `SELECT 1 FROM ${many(30_000, "t")}`],
    ["sums", `SELECT ${many(30_000, "1", " + ")}`],
    ["characters", " ".repeat(limits.characters + 1)],
  ])("refuses too many %s", (_, sql) => {
    expect(failureOf(sql)).toMatchObject({ _tag: "Unsupported", construct: expect.stringContaining("more than") })
  })
})

it("gives only trees and typed errors for mangled statements", () => {
  const creates = recordedLines("shapes.tables.jsonl").map(({ create }) => create.slice(0, 900))
  const statements = [
    ...Array.from({ length: 200 }, (_, seed) => randomQuery(seed).sql.slice(0, 900)),
    ...creates,
    "INSERT INTO t (a, b) VALUES (1, DEFAULT), (x'41', ?)",
    "WITH w AS (SELECT 1) UPDATE t SET a = a + 1 WHERE b IN (TABLE w) ORDER BY a LIMIT 1",
    "SET @a = 1, @@session.time_zone = '+08:00', NAMES utf8mb4",
    "SHOW FULL COLUMNS FROM t IN d LIKE 'a%'",
    "CREATE TABLE t USING tidb OPTIONS (database 'a', tidb.addr = 'b')",
    "ALTER TABLE t ADD UNIQUE KEY k (a(3), (b + 1))",
  ].map((sql) => sql.match(/\w+|\s+|./gs)!)
  const pieces = [
    ...new Set(statements.flat()),
    "/*!",
    "*/",
    "/*+",
    "\\",
    "\0",
    "\ud800",
    "constructor",
    "__proto__",
    "{",
    "@@",
  ]
  const dice = new Dice(2024)
  const outcomes = new Map<string, number>()
  for (let round = 0; round < 10_000; round++) {
    const mangled = [...dice.pick(statements)]
    for (let edits = dice.between(1, 3); edits > 0; edits--) {
      mangled.splice(dice.between(0, mangled.length), dice.between(0, 3), ...dice.some(0, 2, () => dice.pick(pieces)))
    }
    const sql = mangled.join("")
    const failure = failureOf(sql, (text) => parseStatement(text).statement.kind === "definition" && parseDdl(text))
    const outcome = failure === undefined ? "tree" : (failure._tag ?? `${failure} for ${sql}`)
    outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1)
  }
  expect([...outcomes.keys()].sort()).toEqual(["SqlSyntaxError", "Unsupported", "tree"])
  expect(outcomes.get("tree")).toBeGreaterThan(500)
})
