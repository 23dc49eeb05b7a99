/** A table with a column of every kind and awkward values in it, both as SQL and as our own rows. */
import mysql from "mysql2"
import { inputConverter } from "#core/convert/input"
import { DateTime } from "#core/values/date-time"
import { typeOf } from "../../../core/test/expr/types.js"

const bytes = (text) => Buffer.from(text, "latin1")

const WORDS = [
  "",
  " ",
  "a",
  "A",
  "a ",
  "Ab",
  "abc,de,f",
  "é",
  "E",
  "ß",
  "数据库",
  "😀x",
  "a%b_c",
  "12",
  "-3.50",
  "1e2x",
  "it's\\",
]

export const COLUMNS = {
  ti: ["tinyint", [0, 1, -1, 2, 3, 5, 7, 12, -4, 30, -128, 127]],
  i: ["int", [0, 1, -7, 25, 150, 2024, 240229, 20240229, 101530, -2147483648, 2147483647, 1700000000]],
  bi: ["bigint", [0n, -1n, 15n, 45n, 1000n, 20231231235959n, -123456789012n, 4294967296n, 77n]],
  big: ["bigint", [9223372036854775807n, -9223372036854775808n, 9007199254740993n, 1n, -5n]],
  ui: ["int unsigned", [0, 1, 2, 35, 255, 4294967295, 86400]],
  ub: ["bigint unsigned", [0n, 3n, 9223372036854775808n, 18446744073709551615n, 1234567n]],
  de: ["decimal(10,2)", ["0", "1.5", "2.5", "-0.5", "-12.35", "99999999.99", "7", "0.01", "20240229.5", "101530.25"]],
  wide: [
    "decimal(30,10)",
    ["0", "1", "-3.1415926535", "12345678901234567890.0123456789", "0.0000000001", "20240229101530.5"],
  ],
  fl: ["float", [0, 1.5, -0.1, 2.71234, 1e10, 16777216, 2.5]],
  db: ["double", [0, 0.5, 1.5, 2.5, -2.5, 0.1, 1e-7, 1e15, 123456.789, -1e20, 20240229, 59.9999999]],
  s: ["varchar(40)", WORDS],
  ci: ["varchar(40) collate utf8mb4_general_ci", WORDS],
  ai: ["varchar(40) collate utf8mb4_0900_ai_ci", WORDS],
  uc: ["char(20) collate utf8mb4_unicode_ci", WORDS],
  gb: ["varchar(20) charset gbk", ["", "a", "B", "数据", "啊 ", "é", "12"]],
  la: ["varchar(20) charset latin1", ["", "a", "Ab", "é", "5"]],
  vb: ["varbinary(20)", ["", "a", "A ", "12", "ab\0", "\xc3\xa9"].map(bytes)],
  ns: [
    "varchar(40)",
    ["0", "12", " 7 ", "-3.5", "2.5", "1e3", ".5", "abc", "", "18446744073709551615", "007", "1,5", "+4"],
  ],
  ds: [
    "varchar(40)",
    [
      "2024-02-29",
      "2023-12-31 23:59:59.5",
      "20240101",
      "24-1-5",
      "2024/03/10 02:30",
      "2023-02-29",
      "0000-00-00",
      "2024-00-10",
      "10:15:30",
      "-1:2",
      "2024-06-01T10:00:00+02:00",
      "x",
      "991231235959",
      "1 02:03:04.25",
    ],
  ],
  d: [
    "date",
    [
      "2024-02-29",
      "2023-01-01",
      "2021-01-03",
      "2020-12-31",
      "2024-12-30",
      "1000-01-01",
      "9999-12-31",
      "1969-12-31",
      "2023-03-31",
      "0000-00-00",
      "2024-05-00",
    ],
  ],
  dt: [
    "datetime",
    [
      "2024-02-29 23:59:59",
      "2024-03-10 02:30:00",
      "2023-11-05 01:30:00",
      "2000-01-01 00:00:00",
      "1970-01-01 00:00:01",
      "2016-01-31 12:00:00",
      "0000-00-00 00:00:00",
    ],
  ],
  dt6: [
    "datetime(6)",
    [
      "2023-12-31 23:59:59.999999",
      "2024-01-01 00:00:00.000000",
      "1999-07-04 08:09:10.500000",
      "2038-01-19 03:14:08.000123",
    ],
  ],
  ts: ["timestamp(3) null", ["2024-06-30 12:00:00.125", "2001-09-09 01:46:40.000", "2037-12-31 10:59:59.999"]],
  t: ["time", ["00:00:00", "10:15:30", "-01:02:03", "23:59:59", "100:00:00", "12:00:00"]],
  t3: ["time(3)", ["00:00:00.001", "11:59:59.500", "-00:00:01.250", "48:30:00.999"]],
  y: ["year", [0, 1901, 1999, 2024, 2155]],
  b: ["bit(8)", [0, 1, 49, 65, 127]],
  e: ["enum('z','a','12','B')", ["z", "a", "12", "B"]],
  st: ["set('x','y','3')", ["", "x", "x,y", "3", "x,y,3"]],
  j: [
    "json",
    [
      '{"a": 1, "b": {"c": [1, 2.5, "x"]}, "aa": null}',
      '[1, [2, 3], {"a": "abc"}]',
      '"abc"',
      '"12"',
      "3",
      "2.5",
      "true",
      "null",
      "[]",
      "{}",
      '{"a": "é\\n", "k y": [true]}',
      '"2024-02-29"',
      "18446744073709551615",
    ],
  ],
  v: ["vector(3)", ["[1,2,3]", "[0,0,0]", "[0.1,-2.5,1e3]"]],
}

const ROW_COUNT = 20

export const columns = Object.entries(COLUMNS).map(([name, [type]], id) => ({
  _tag: "Column",
  id,
  name,
  type: typeOf(type),
}))

/** Each column runs through its values and NULL from a start of its own, so rows pair them up differently. */
const inputs = Array.from({ length: ROW_COUNT }, (_, row) =>
  Object.values(COLUMNS).map(([, values], column) => [...values, null][(row + column * 3) % (values.length + 1)]),
)

export const setupStatements = [
  `CREATE TABLE mixed (id int primary key, ${Object.entries(COLUMNS).map(([name, [type]]) => `${name} ${type}`)})`,
  "SET sql_mode = ''",
  `INSERT INTO mixed VALUES ${inputs.map((row, id) => `(${id}, ${row.map((value) => (typeof value === "bigint" ? value : mysql.escape(value)))})`)}`,
  "SET sql_mode = DEFAULT",
]

export const rowsIn = (env) =>
  inputs.map((row) =>
    row.map((input, i) => {
      const { type } = columns[i]
      // A strict store refuses zero dates.
      return input !== null && type.name.startsWith("date") ? DateTime.parse(input) : inputConverter(type, env)(input)
    }),
  )
