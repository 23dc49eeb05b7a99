import { expect, layer } from "@effect/vitest"
import { Chunk, Effect, Stream } from "effect"
import { TestCluster } from "tistream/testing"
import * as Sql from "#sql/session/sql"
import { inDuckDb } from "../engine/support/ask.js"
import { SETUP } from "./support.js"

const AWKWARD = [
  "' OR 1=1 -- ",
  '"; DROP TABLE people; --',
  "\\' OR ''='",
  "`a` ?",
  "/* {1} */",
  "'); SELECT error('x'",
  "😀\n",
]

layer(TestCluster.layer({ database: "test", setup: SETUP }), { excludeTestServices: true })("Sql.query", (it) => {
  it.effect.each(AWKWARD)("keeps %j a value, here and in DuckDB", (text) =>
    Effect.gen(function* () {
      expect(yield* Sql.query`SELECT id FROM people WHERE name = ${text}`).toEqual([])
      const joined = Sql.query`
        SELECT IF(a.id = b.id, ${text}, b.name) AS shown FROM people a JOIN people b ON a.id = b.id OR b.name = ${text}
        GROUP BY 1 ORDER BY 1`
      expect(yield* inDuckDb(joined)).toEqual([{ shown: text }])
    }),
  )

  it.effect.each(AWKWARD)("keeps %j a name", (text) =>
    Effect.gen(function* () {
      const name = `${text.replace("😀", "é")}!`
      const [table, column] = [Sql.name("test", `t${name}`), Sql.name(name)]
      yield* Sql.execute`CREATE TABLE ${table} (${column} TEXT)`
      yield* Sql.execute`INSERT INTO ${table} VALUES ${[[text]]}`
      const joined = Sql.query`SELECT ${column} FROM ${table} JOIN ${table} b USING (${column})`
      expect(yield* joined).toEqual([{ [name]: text }])
    }),
  )

  it.effect("takes lists, rows, counts and JavaScript values", () =>
    Effect.gen(function* () {
      expect(yield* Sql.query`SELECT id FROM people WHERE id IN (${[1, 3n]}) ORDER BY id LIMIT ${1}`).toEqual([
        { id: 1 },
      ])
      expect(yield* Sql.query`SELECT id FROM people WHERE id IN (${[]})`).toEqual([])
      expect(yield* Sql.query`SELECT id FROM people WHERE (id, name) IN (${[[2, "Bo"]]})`).toEqual([{ id: 2 }])
      const streamed = Sql.rows`SELECT name FROM people WHERE seen = ${new Date("2024-01-01T00:00:00Z")}`
      expect(Chunk.toArray(yield* Stream.runCollect(streamed))).toEqual([{ name: "Ada" }])
    }),
  )

  it.effect("refuses what would be lost or misread", () =>
    Effect.gen(function* () {
      for (const query of [
        Sql.query`SELECT id FROM people WHERE name LIKE '%${"a"}%'`,
        Sql.query`SELECT 1 -- ${1}`,
        Sql.query`SELECT ${undefined}`,
        Sql.query`SELECT ?`,
        Sql.query`SELECT 1 AS a, 2 AS a`,
      ]) {
        expect(yield* Effect.flip(query)).toMatchObject({ _tag: "InvalidQuery" })
      }
      expect(yield* Effect.flip(Sql.query`SELECT id FROM people ORDER BY ${"name"}`)).toMatchObject({
        _tag: "Unsupported",
      })
      expect(yield* Effect.flip(Sql.query`SELECT id FROM ${"people"}`)).toMatchObject({ _tag: "SqlSyntaxError" })
    }),
  )
})
