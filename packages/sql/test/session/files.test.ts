import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { gzipSync } from "node:zlib"
import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { Database } from "#sql/engine/duckdb/database"
import { defaultSettings } from "#sql/settings/settings"
import { scratchFolder } from "../engine/support/folder.js"
import { openSession, SETUP } from "./support.js"

const CSV = "id,price,zip,day\n1,1.50,01234,2024-02-29\n3,20,99999,\n4,0.25,5,2024-03-01\n"
const JSON_LINES = `{"id":1,"price":1.50,"zip":"01234","day":"2024-02-29"}\n{"id":3,"price":20,"zip":"99999"}\n`

const writeParquet = (path: string) =>
  Effect.flatMap(Database.open(defaultSettings), (database) =>
    database.execute(`COPY (FROM (VALUES (1, 1.50, '01234', DATE '2024-02-29'), (3, 20.00, '99999', NULL))
      t(id, price, zip, day)) TO '${path.replaceAll("'", "''")}'`),
  )

const writeText = (content: string | Buffer) => (path: string) => Effect.sync(() => writeFileSync(path, content))

layer(TestCluster.layer({ database: "test", setup: SETUP }), { excludeTestServices: true })("local files", (it) => {
  it.scoped.each([
    { format: "csv", name: "it's.csv", write: writeText(CSV) },
    { format: "csv", name: "packed.csv.gz", write: writeText(gzipSync(CSV)) },
    { format: "json", name: "lines.jsonl", write: writeText(JSON_LINES) },
    { format: "parquet", name: "it's [1].parquet", write: writeParquet },
  ])("joins $name with a table, only when file access is on", ({ format, name, write }) =>
    Effect.gen(function* () {
      const path = join(yield* scratchFolder, name)
      yield* write(path)
      const [open, closed] = [yield* openSession({ files: true }), yield* openSession()]
      const literal = `'${path.replaceAll("'", "''")}'`
      for (const source of [literal, `read_${format}(${literal})`, `${format}.\`${path}\``]) {
        const sql = `SELECT name, price * 2, zip, day + INTERVAL 1 DAY FROM people JOIN ${source} f USING (id) ORDER BY id`
        expect(yield* open.rows(sql)).toEqual([
          ["Ada", "3.00", "01234", "2024-03-01"],
          ["Cy", "40.00", "99999", null],
        ])
        expect(yield* closed.failure(sql)).toMatchObject({ _tag: "Unsupported", construct: "reading a local file" })
      }
    }),
  )

  it.scoped.each([
    ["flags.csv", "id,active\n1,TRUE\n2,false\n3,\n"],
    ["flags.jsonl", '{"id":1,"active":true}\n{"id":2,"active":false}\n{"id":3,"active":null}\n'],
  ])("takes true and false in %s as truth values", ([name, content]) =>
    Effect.gen(function* () {
      const path = join(yield* scratchFolder, name)
      writeFileSync(path, content)
      const { cells } = yield* openSession({ files: true })
      expect(yield* cells(`SELECT id FROM '${path}' WHERE active`)).toEqual(["1"])
    }),
  )

  it.scoped("cannot be allowed from SQL", () =>
    Effect.gen(function* () {
      const { failure } = yield* openSession()
      expect(yield* failure("SET spark.tistream.file_access = true")).toMatchObject({ _tag: "Unsupported" })
    }),
  )

  it.scoped.each(["missing.csv", "missing.parquet", "text.parquet"])("says what is wrong with %s", (name) =>
    Effect.gen(function* () {
      const folder = yield* scratchFolder
      writeFileSync(join(folder, "text.parquet"), CSV)
      const { failure } = yield* openSession({ files: true })
      expect(yield* failure(`SELECT * FROM '${join(folder, name)}'`)).toMatchObject({ _tag: "InvalidFile" })
    }),
  )
})
