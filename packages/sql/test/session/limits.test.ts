import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { openSession, SETUP } from "./support.js"

const many = (count: number, item: (at: number) => string, separator = ", ") =>
  Array.from({ length: count }, (_, at) => item(at)).join(separator)

const wrapped = (count: number, core: string, wrap: (inner: string) => string): string =>
  count === 0 ? core : wrapped(count - 1, wrap(core), wrap)

/** Each table reads the one before it twice, so that written out the query doubles with each. */
const doubling = (count: number, body: (previous: string) => string) =>
  `WITH c0 AS (SELECT id FROM people), ${many(count, (at) => `c${at + 1} AS (${body(`c${at}`)})`)}
   SELECT COUNT(*) FROM c${count}`

layer(TestCluster.layer({ database: "test", setup: SETUP }), { excludeTestServices: true })(
  "large statements",
  (it) => {
    it.scoped.each([
      ["a long IN list", `SELECT COUNT(*) FROM people WHERE id IN (${many(20_000, (at) => `${at + 2}`)})`, "2"],
      [
        "a long OR",
        `SELECT COUNT(*) FROM people WHERE ${many(3000, (at) => `name = 'n${at}'`, " OR ")} OR id = 1`,
        "1",
      ],
      ["a long CASE", `SELECT SUM(CASE id ${many(2000, (at) => `WHEN ${at} THEN 2`, " ")} END) FROM people`, "6"],
      ["a long sum", `SELECT ${many(450, () => "id", " + ")} FROM people WHERE id = 1`, "450"],
      ["a long union", `SELECT SUM(n) FROM (${many(1000, () => "SELECT 1 n", " UNION ALL ")}) u`, "1000"],
      [
        "61 joined tables",
        `SELECT COUNT(*) FROM people ${many(60, (at) => `JOIN people p${at} USING (id)`, " ")}`,
        "3",
      ],
      [
        "nested tables",
        `SELECT MAX(id) FROM ${wrapped(150, "people", (inner) => `(SELECT id + 1 id FROM ${inner}) t`)}`,
        "153",
      ],
      ["nested calls", `SELECT ${wrapped(190, "id", (inner) => `ABS(${inner})`)} FROM people WHERE id = 2`, "2"],
      ["nested NULLIF", `SELECT ${wrapped(12, "id", (inner) => `NULLIF(${inner}, 0)`)} FROM people WHERE id = 2`, "2"],
      [
        "columns that double",
        `SELECT MAX(id) FROM ${wrapped(40, "people", (inner) => `(SELECT id + id id FROM ${inner}) t`)}`,
        String(3 * 2 ** 40),
      ],
      ["tables that double", doubling(40, (c) => `SELECT id FROM ${c} UNION SELECT id FROM ${c}`), "3"],
    ])("answers %s", ([, sql, answer]) =>
      Effect.gen(function* () {
        expect(yield* (yield* openSession()).cells(sql)).toEqual([answer])
      }),
    )

    it.scoped.each([
      ["tables", many(2001, () => "SELECT id FROM people", " UNION ALL ")],
      ["subqueries", `SELECT ${many(501, () => "(SELECT 1)")}`],
      ["operations", `SELECT ${wrapped(60, "id", (inner) => `NULLIF(${inner}, 0)`)} FROM people`],
      ["operations", `SELECT ${wrapped(60, "id", (inner) => `(${inner} BETWEEN 0 AND id)`)} FROM people`],
      [
        "operations",
        `SELECT ${wrapped(60, "id", (inner) => `CASE ${inner} WHEN 1 THEN 2 WHEN 2 THEN 1 END`)} FROM people`,
      ],
    ])("refuses too many %s", ([what, sql]) =>
      Effect.gen(function* () {
        expect(yield* (yield* openSession()).failure(sql)).toMatchObject({
          _tag: "Unsupported",
          construct: expect.stringMatching(`more than .* ${what}`),
        })
      }),
    )
  },
)
