import fc from "fast-check"
import { afterAll, beforeAll, expect, it } from "vitest"
import { toHex } from "#core/codec/bytes"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { formatDouble, formatFloat } from "#core/values/float-text"
import { Json } from "#core/values/json"
import { TimeZone } from "#core/values/time-zone"
import { askTidb, connectTidb } from "../../../sql/test/support/live.js"
import { jsonNode, seeded } from "../support/arbitraries.js"

let tidb: Awaited<ReturnType<typeof connectTidb>>
beforeAll(async () => {
  tidb = await connectTidb()
})
afterAll(() => tidb.end())

/** Each case is an expression and the text that we would give for it. */
async function expectAgreement(cases: Array<[sql: string, ours: string]>) {
  const { rows } = await askTidb(tidb, `SELECT ${cases.map(([sql], i) => `${sql} AS c${i}`)}`)
  expect(cases).toEqual(cases.map(([sql], i) => [sql, rows[0]![i]]))
}

const sample = <A>(arbitrary: fc.Arbitrary<A>) => fc.sample(arbitrary, { ...seeded, numRuns: 400 })
const finite = { noNaN: true, noDefaultInfinity: true }

it("prints floats and doubles as TiDB does", async () => {
  const round = [1e15, 1e14, 1e-15, 1e-16, 1.5e21, 0.1, 16_777_216]
  await expectAgreement([...round, ...sample(fc.double(finite))].map((n) => [n.toExponential(), formatDouble(n + 0)]))
  await expectAgreement(
    [...round, ...sample(fc.float(finite))].map((n) => [`CAST(${n.toExponential()} AS FLOAT)`, formatFloat(n + 0)]),
  )
})

it("divides with TiDB's hidden digits", async () => {
  const number = fc
    .tuple(fc.bigInt(1n, 10n ** 14n), fc.integer({ min: 1, max: 11 }))
    .map(([digits, scale]) => Decimal.of(digits, scale))
  await expectAgreement(
    sample(fc.tuple(number, number)).map(([a, b]) => [
      `CAST(${a} / ${b} AS DECIMAL(65, 30))`,
      a.div(b)!.round(30).toString(),
    ]),
  )
})

it("prints and orders JSON as TiDB does", async () => {
  const documents = sample(jsonNode).map((node) => Json.parse(Json.of(node).toString())!)
  const sql = (json: Json) => `CAST(_utf8mb4 x'${toHex(Buffer.from(json.toString()))}' AS JSON)`
  await expectAgreement(documents.map((json) => [sql(json), json.toString()]))
  await expectAgreement(
    documents
      .slice(1)
      .map((json, i) => [`${sql(json)} < ${sql(documents[i]!)}`, json.compare(documents[i]!) < 0 ? "1" : "0"]),
  )
})

it("picks TiDB's instant for a wall time that occurs twice", async () => {
  const repeated = {
    "America/New_York": "2024-11-03 01:30:00",
    "Europe/Berlin": "2024-10-27 02:30:00",
    "Australia/Lord_Howe": "2024-04-07 01:45:00",
  }
  await expectAgreement(
    Object.entries(repeated).map(([zone, wall]) => [
      `CONVERT_TZ('${wall}', '${zone}', 'UTC')`,
      TimeZone.parse(zone).toUtc(DateTime.parse(wall)!).format(0),
    ]),
  )
})
