// TIMESTAMPs around changes of the clocks, which tistream converts itself while the store works in UTC.
import { afterAll, beforeAll, expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { Cluster } from "#sql/cluster"
import { askTidb, freshDatabase, liveOptions } from "../support/live.js"
import { ask, type Question, toSql } from "./support.js"

/** Days on which the clocks changed, or by the rules of 2020 would have. */
const DAYS = {
  "America/New_York": ["2024-03-10", "2024-11-03"],
  "America/Mexico_City": ["2022-10-30", "2023-04-02"],
  "Asia/Almaty": ["2024-02-29"],
  "Europe/Kyiv": ["2024-03-31", "2024-10-27"],
  "Australia/Lord_Howe": ["2024-04-07"],
  "Pacific/Apia": ["2011-12-30"],
}
const TIMES = ["00:00:00", "01:00:00", "01:45:00", "02:00:00", "02:30:00", "03:00:00", "04:00:00", "23:30:00.5"]
const FAR = ["0000-00-00", "1000-01-01", "1969-12-31 19:00:01", "2038-01-19 03:14:07", "9999-12-31"]

let live: Awaited<ReturnType<typeof freshDatabase>>
beforeAll(async () => {
  live = await freshDatabase("time_zones")
  const quarters = Object.values(DAYS)
    .flat()
    .flatMap((day) => Array.from({ length: 192 }, (_, i) => new Date(Date.parse(day) + (i - 64) * 900_000)))
    .map((date) => `'${date.toISOString().slice(0, -1)}'`)
  const values = [...quarters, "NULL", "'0000-00-00'", "'1970-01-01 00:00:01'", "'2038-01-19 03:14:07'"]
  await live.tidb.query("CREATE TABLE t (id INT PRIMARY KEY, ts TIMESTAMP(1) NULL, at DATETIME(1))")
  await live.tidb.query("SET sql_mode = ''")
  await live.tidb.query(`INSERT INTO t VALUES ${values.map((value, id) => `(${id}, ${value}, ${value})`)}`)
  await live.tidb.query("SET sql_mode = DEFAULT")
})
afterAll(() => live.drop())

layer(Cluster.layer(liveOptions()), { excludeTestServices: true })("in a named zone", (it) => {
  for (const [timeZone, days] of Object.entries(DAYS)) {
    it.effect(`answers as TiDB does in ${timeZone}`, () =>
      Effect.gen(function* () {
        yield* Effect.promise(() => live.tidb.query(`SET time_zone = '${timeZone}'`))
        const walls = [...days.flatMap((day) => TIMES.map((time) => `${day} ${time}`)), ...FAR]
        const conditions = [
          ...walls.flatMap((wall) => [`ts < '${wall}'`, `'${wall}' < ts`, `ts = '${wall}'`]),
          `ts IN (${walls.map((wall) => `'${wall}'`)})`,
          `ts NOT IN ('${days[0]} 12:00:00', '${days[0]} 13:00:00')`,
          "ts > at",
          "HOUR(ts) = 1",
        ]
        const day = `DATE(ts) = '${days[0]}'`
        const questions: Array<Partial<Question>> = [
          {},
          { select: ["ts"], aggregates: [["count"]] },
          // For the zero date, TiDB on unistore gives a second group of NULL.
          { where: "ts > '1000-01-01'", select: ["DATE(ts)"], aggregates: [["count"]] },
          {
            where: day,
            aggregates: [
              ["min", "ts"],
              ["max", "ts"],
            ],
          },
          { select: ["COALESCE(ts, ts)", "CAST(ts AS CHAR)"] },
          ...conditions.map((where) => ({ where, aggregates: [["count"], ["sum", "id"]] })),
        ]
        for (const part of questions) {
          const question = { database: live.database, table: "t", ...part }
          const { rows } = yield* Effect.promise(() => askTidb(live.tidb, toSql(question)))
          const ours = yield* ask(question, { settings: { timeZone } })
          expect(ours.rows.sort(), toSql(question)).toEqual(rows.sort())
        }
      }),
    )
  }
})
