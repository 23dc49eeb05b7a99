// What is written is read back by DuckDB or Arrow, and compared with TiDB's recorded answers.
import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, layer } from "@effect/vitest"
import { tableFromIPC } from "apache-arrow"
import { Chunk, Effect, Stream } from "effect"
import { parquetMetadata } from "hyparquet"
import { arrowIpc, fromArrow, writeParquet } from "tistream/arrow"
import { TestCluster } from "tistream/testing"
import { RowChunk } from "#core/chunk/row-chunk"
import { makeType } from "#core/types/types"
import { Decimal } from "#core/values/decimal"
import { Session } from "#sql/session/session"
import { ask, comparable } from "../engine/support/ask.js"
import { scratchFolder } from "../engine/support/folder.js"
import { recordedLines, recordedPath } from "../support/recorded.js"

const scans = recordedLines("shapes.answers.jsonl").filter(({ sql }) => /^SELECT \* FROM `[^`]*`$/.test(sql))
const open = Session.make({ database: "shapes", files: true })

/** Files keep a value but not its spelling, such as the zeros that end a fraction. */
function plain(cell, { name }) {
  if (cell === null) return null
  if (name === "float") return Number(cell).toPrecision(6)
  if (name === "double" || name === "year") return String(Number(cell))
  if (name === "vector") return String(JSON.parse(cell).map(Math.fround))
  return ["datetime", "timestamp", "time"].includes(name) ? cell.replace(/(\.\d*?)0+$/, "$1").replace(/\.$/, "") : cell
}

const sorted = (rows, columns) =>
  comparable(
    rows.map((row) => row.map((cell, at) => plain(cell, columns[at].type))),
    false,
  )

/** Dates are written as dates, unless the table has one that the calendar lacks. */
const withDates = (write) => Effect.catchTag(write({}), "InvalidValue", () => write({ zeroDates: "text" }))

const footerOf = (path) => parquetMetadata(new Uint8Array(readFileSync(path)).buffer)

layer(TestCluster.layer({ dump: recordedPath("shapes.kv.jsonl.gz") }), { excludeTestServices: true })(
  "export",
  (it) => {
    const checkScans = (readBack) =>
      Effect.gen(function* () {
        const session = yield* open
        expect(scans.length).toBeGreaterThan(80)
        for (const { sql, rows } of scans) {
          const { columns, chunks } = yield* session.run(sql)
          const read = yield* readBack(session, columns, Stream.fromChunk(yield* Stream.runCollect(chunks)))
          expect.soft(sorted(read, columns), sql).toEqual(sorted(rows, columns))
        }
      })

    it.scoped("gives TiDB's rows through Parquet", () =>
      Effect.flatMap(scratchFolder, (folder) =>
        checkScans((session, columns, chunks) => {
          const path = join(folder, "table.parquet")
          return withDates((options) => writeParquet(path, columns, chunks, options)).pipe(
            Effect.zipRight(ask(session, `SELECT * FROM '${path}'`)),
          )
        }),
      ),
    )

    it.scoped("gives TiDB's rows through Arrow", () =>
      checkScans((_, columns, chunks) =>
        Effect.map(
          withDates((options) => Stream.runCollect(arrowIpc(columns, chunks, options))),
          (bytes) =>
            tableFromIPC(Buffer.concat(Chunk.toArray(bytes))).batches.flatMap((batch) =>
              fromArrow(batch).chunk.toText(),
            ),
        ),
      ),
    )

    it.scoped("writes Parquet in row groups with true bounds, and a long decimal as text only if it must", () =>
      Effect.gen(function* () {
        const path = join(yield* scratchFolder, "large.parquet")
        const long = makeType("decimal", { length: 65, scale: 2 })
        const fields = Object.entries({
          signed: makeType("bigint"),
          unsigned: makeType("bigint", { unsigned: true }),
          small: makeType("int", { unsigned: true }),
          price: makeType("decimal", { length: 9, scale: 2 }),
          filler: makeType("text"),
          fits: long,
          grows: long,
        }).map(([name, type]) => ({ name, type }))
        const [count, huge] = [40_000n, 10n ** 60n]
        const rows = Array.from({ length: Number(count) }, (_, at) => {
          const n = BigInt(at)
          const signed = at % 3 === 1 ? null : (n - 35_000n) << 31n
          const [price, grows] = [Decimal.of(n - 5n, 2), Decimal.of(n === count - 1n ? huge : n, 2)]
          return [
            signed,
            2n ** 63n - 5n + n,
            2n ** 31n - 5n + n,
            price,
            "x".repeat(470),
            Decimal.of(-n << 70n, 2),
            grows,
          ]
        })
        // The chunks end in the middle of a byte of their validity.
        const chunks = Stream.map(Stream.grouped(Stream.fromIterable(rows), 1003), (some) =>
          RowChunk.fromRows(fields, [...some]),
        )
        expect(yield* writeParquet(path, fields, chunks)).toBe(rows.length)

        const { row_groups: groups, schema } = footerOf(path)
        expect(schema.slice(-2).map(({ converted_type }) => converted_type)).toEqual(["DECIMAL", "UTF8"])
        expect(groups).toHaveLength(2)
        const session = yield* open
        const columns = "signed, `unsigned`, small, price, fits, grows"
        const text = (row) => row.toSpliced(4, 1).map((value) => (value === null ? null : String(value)))
        expect(yield* ask(session, `SELECT ${columns} FROM '${path}'`)).toEqual(rows.map(text))
        const cut = Number(groups[0].num_rows)
        for (const [group, part] of [rows.slice(0, cut), rows.slice(cut)].entries()) {
          for (const column of [0, 1, 2]) {
            const values = part.map((row) => row[column]).filter((value) => value !== null)
            const { min_value, max_value, null_count } = groups[group].columns[column].meta_data.statistics
            const bounds = [min_value, max_value].map((bound) =>
              column === 0 ? bound : BigInt.asUintN(64 / column, BigInt(bound)),
            )
            expect([...bounds, null_count]).toEqual([values[0], values.at(-1), BigInt(part.length - values.length)])
          }
        }
      }),
    )

    it.scoped("leaves the old Parquet file when the rows fail, and says why a file cannot be written", () =>
      Effect.gen(function* () {
        const folder = yield* scratchFolder
        const path = join(folder, "old.parquet")
        writeFileSync(path, "old")
        const fields = [{ name: "n", type: makeType("int") }]
        const chunks = Stream.concat(Stream.make(RowChunk.fromRows(fields, [[1n]])), Stream.fail("lost"))
        expect(yield* Effect.flip(writeParquet(path, fields, chunks))).toBe("lost")
        expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["old.parquet"], "old"])
        const error = yield* Effect.flip(writeParquet(join(folder, "none", "a.parquet"), fields, Stream.empty))
        expect(error).toMatchObject({ _tag: "OutputError", code: "ENOENT" })

        expect(yield* writeParquet(path, fields, Stream.empty)).toBe(0)
        expect(yield* ask(yield* open, `SELECT COUNT(n) FROM '${path}'`)).toEqual([["0"]])
      }),
    )
  },
)
