import { gzipSync } from "node:zlib"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import iconv from "iconv-lite"
import { Sql, Transaction } from "tistream"
import { TestCluster } from "tistream/testing"
import { Catalog } from "#sql/catalog/catalog"
import { Snapshots } from "#tikv/read/snapshot"
import { openInput } from "../src/load/input.js"
import { scratch } from "./support.js"

const { file } = scratch()
const cluster = TestCluster.layer({
  setup: "CREATE TABLE test.people (id INT PRIMARY KEY, name VARCHAR(500), joined DATE, pay DECIMAL(9,2))",
})

/** Gives the rows that a file leaves in the table, or the message with which it is refused. */
const load = (content: string | Buffer, flags = {}, name = "people.csv") =>
  Effect.gen(function* () {
    const schema = yield* (yield* Catalog).at(yield* (yield* Snapshots).open())
    const rows = yield* openInput(file(name, content), (yield* schema.table("test", "people")).info, flags, () => {})
    yield* Transaction.run((txn) => Stream.run(rows, txn.into("test.people")))
    return (yield* Sql.query`SELECT * FROM test.people ORDER BY id`).map(Object.values)
  }).pipe(
    Effect.catchAll(({ message }) => Effect.succeed(message)),
    Effect.scoped,
    Effect.provide(cluster),
    Effect.runPromise,
  )

const clean = 'id,name,joined,pay\n1,"Dée, jr",2024-01-31,1234.50\n2,,2024-03-04,-7.25\n'
const rows = [
  [1, "Dée, jr", "2024-01-31", "1234.50"],
  [2, null, "2024-03-04", "-7.25"],
]
const semicolons = "id;name;joined;pay\n1;Dée, jr;31.01.2024;1.234,50\n2;;04.03.2024;-7,25\n"
const jsonLines =
  '{"id":1,"name":"Dée, jr","joined":"2024-01-31","pay":1234.50}\n\n{"pay":"-7.25","ID":2,"joined":"2024-03-04"}'

describe("loads the same rows from", () => {
  it.each([
    ["a clean file", clean],
    ["a byte-order mark", `\ufeff${clean}`],
    ["UTF-16 with tabs", Buffer.from(`\ufeff${semicolons.replaceAll(";", "\t")}`, "utf16le")],
    ["big-endian UTF-16 without a mark", iconv.encode(clean, "utf-16be")],
    ["a Latin code page", iconv.encode(clean, "windows-1252")],
    ["gzip", gzipSync(clean)],
    ["old Mac line ends", clean.replaceAll("\n", "\r")],
    ["mixed line ends and no last one", clean.replace("\n", "\r\n").trimEnd()],
    ["semicolons, decimal commas and days first", semicolons],
    ["Excel's line that names the separator", `sep=;\r\n${semicolons}`],
    ["a title and blank rows", `Staff,,,\n\n${clean.replace("\n2", "\n  \n2")},,,\n`],
    [
      "a header in another case and order",
      'PAY , Id,Joined,NAME\n"1,234.50",1,1/31/2024,"Dée, jr"\n(7.25),2,4 Mar 2024,\n',
    ],
    ["spaces after the commas", 'id, name, joined, pay\n1, "Dée, jr", 2024-01-31, 1234.50\n2, , 2024-03-04, −7.25\n'],
    ["a comma at each line's end", clean.replaceAll("\n", ",\n")],
  ])("%s", async (_, content) => expect(await load(content)).toEqual(rows))

  it("JSON Lines, told by its content", async () => expect(await load(jsonLines, {}, "people.dat")).toEqual(rows))
  it("a JSON array", async () =>
    expect(await load(`[\n${jsonLines.replace("\n", ",")}]`, {}, "people.json")).toEqual(rows))
})

it("tells GBK when there is enough of it", async () => {
  const name = "我们在这个城市的工作是为了发展国家的经济和人民的生活，他们也有很多不同的问题要我们来看。".repeat(4)
  expect(await load(iconv.encode(`id,name\n1,${name}\n`, "gbk"))).toEqual([[1, name, null, null]])
})

it("keeps quoted text that would otherwise be NULL, and spaces", async () => {
  const loaded = await load('id,name\n1,""\n2,"\\N"\n3,\\N\n4, x \n5,"a\r\nb"\n')
  expect(loaded.map((row) => row[1])).toEqual(["", "\\N", null, " x ", "a\r\nb"])
})

describe("names the flag that settles", () => {
  it.each([
    [
      "a date",
      "id,joined\n1,03/04/2024\n",
      /line 2: column joined: .*--date-order/,
      { "date-order": "mdy" },
      [1, null, "2024-03-04", null],
    ],
    ["a short year", "id,joined\n1,13/04/24\n", /--date-order/, { "date-order": "dmy" }, [1, null, "2024-04-13", null]],
    [
      "a comma",
      'id,pay\n1,"1,234"\n',
      /1234 with --decimal point, and 1.234 with --decimal comma/,
      { decimal: "point" },
      [1, null, null, "1234.00"],
    ],
    ["a point among semicolons", "id;pay\n1;1.234\n", /--decimal/, { decimal: "comma" }, [1, null, null, "1234.00"]],
    [
      "an encoding",
      iconv.encode("id,name\n1,数据\n", "gbk"),
      /line 2: .*--encoding gbk reads "1,数据"/s,
      { encoding: "gbk" },
      [1, "数据", null, null],
    ],
    [
      "a Latin letter",
      iconv.encode("id,name\n1,Kočka\n", "cp1250"),
      /--encoding/,
      { encoding: "cp1250" },
      [1, "Kočka", null, null],
    ],
    [
      "an unknown column",
      "id,note\n1,x\n",
      /no column note.*--ignore-extra/,
      { "ignore-extra": true },
      [1, null, null, null],
    ],
    ["a missing header", "1,a,,\n", /--no-header/, { "no-header": true }, [1, "a", null, null]],
  ])("%s", async (_, content, message, flags, row) => {
    expect(await load(content)).toMatch(message)
    expect(await load(content, flags)).toEqual([row])
  })
})

describe("refuses", () => {
  it.each([
    ["an empty file", "", /empty/],
    ["a short row", `${clean}3,x\n`, /line 4: the row has 2 fields, but there are 4 columns/],
    ["an open quote", `${clean}3,"x,,\n`, /line 4: a quoted field is never closed/],
    ["a stray quote that would merge two rows", 'id,name\n1,"a\n2,"b"\n', /line 2: a quoted field goes on/],
    ["cut gzip data", gzipSync(clean).subarray(0, -9), /gzip data is damaged/],
    ["a spreadsheet's serial date", "id,joined\n1,45322\n", /serial number/],
    ["two decimal marks", 'id,pay\n1,1.5\n2,"2,5"\n', /--decimal/],
    ["a bad value, by its line", 'id,name,pay\n1,"a\nb",1\n\n2,c,n/a\n', /row 5, column pay/],
    ["a key that JSON has twice", '{"id":1,"ID":2}', /"ID" stands twice/],
  ])("%s", async (_, content, message) => expect(await load(content, {}, "people")).toMatch(message))
})
