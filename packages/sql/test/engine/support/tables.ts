import { seeded } from "./random.js"

const texts = [
  "''",
  "' '",
  "'a'",
  "'A'",
  "'a '",
  "'ä'",
  "'a\\t'",
  "'b'",
  "'ss'",
  "'ß'",
  "'数据'",
  "'a rather long text'",
  "'A RATHER LONG TEXT '",
]

/** Columns of one family compare with each other. Few values, so that joins and groups meet, and all of them awkward. */
export const columns = [
  { name: "i", family: "int", type: "int", values: ["-2", "0", "1", "2", "3", "7"] },
  { name: "j", family: "int", type: "tinyint unsigned", values: ["0", "1", "2", "3", "200"] },
  {
    name: "big",
    family: "big",
    type: "bigint",
    values: ["-9223372036854775808", "-1", "0", "2", "9223372036854775807"],
  },
  {
    name: "ubig",
    family: "big",
    type: "bigint unsigned",
    values: ["0", "2", "9223372036854775807", "18446744073709551615"],
  },
  {
    name: "d",
    family: "decimal",
    type: "decimal(8,2)",
    values: ["-2.00", "-0.01", "0", "1", "1.50", "3", "999999.99"],
  },
  {
    name: "d4",
    family: "decimal",
    type: "decimal(30,4)",
    values: ["-2", "0", "1.5", "0.3333", "99999999999999999999999999.9999"],
  },
  {
    name: "wide",
    family: "decimal",
    type: "decimal(60,25)",
    values: ["-2", "-1.5", "0", "1.5", "0.0000000000000000000000001", "12345678901234567890123456789012345"],
  },
  { name: "f", family: "real", type: "float", values: ["-2", "0", "0.25", "1.5", "3"] },
  { name: "x", family: "real", type: "double", values: ["-2", "0", "0.125", "1.5", "4096"] },
  { name: "bin", family: "text", type: "varchar(30) collate utf8mb4_bin", values: texts },
  { name: "ci", family: "ci", type: "varchar(30) collate utf8mb4_general_ci", values: texts },
  { name: "uni", family: "uni", type: "varchar(30) collate utf8mb4_unicode_ci", values: texts },
  { name: "ai", family: "ai", type: "text collate utf8mb4_0900_ai_ci", values: texts },
  {
    name: "raw",
    family: "raw",
    type: "varbinary(30)",
    values: [...texts.slice(0, 6), "x'00'", "x'ff00'", "x'ffffffffffffffffffffffffffffff20'"],
  },
  {
    name: "day",
    family: "date",
    type: "date",
    values: ["'0000-00-00'", "'2024-01-31'", "'2024-02-29'", "'2024-03-01'", "'1999-12-31'"],
  },
  {
    name: "at",
    family: "date",
    type: "datetime(3)",
    values: ["'2024-01-31'", "'2024-01-31 00:00:00.001'", "'2024-02-29 23:59:59'", "'1000-01-01'"],
  },
  {
    name: "stamp",
    family: "date",
    type: "timestamp null",
    values: ["'2024-01-31'", "'2024-03-01 12:00:00'", "'1970-01-01 00:00:01'"],
  },
  {
    name: "span",
    family: "time",
    type: "time(2)",
    values: ["'-838:59:59'", "'-00:00:00.01'", "'00:00:00'", "'25:00:00'"],
  },
  { name: "yr", family: "year", type: "year", values: ["0", "1901", "2024"] },
  { name: "size", family: "enum", type: "enum('small','large','a')", values: ["'small'", "'large'", "'a'"] },
  { name: "tags", family: "set", type: "set('b','a')", values: ["''", "'a'", "'b'", "'a,b'"] },
  { name: "bits", family: "bits", type: "bit(10)", values: ["0", "2", "513"] },
  {
    name: "doc",
    family: "json",
    type: "json",
    values: ["'null'", "'1'", "'2.5'", `'"a"'`, "'[1, 2]'", "'[1]'", `'{"a": 1}'`, "'true'"],
  },
]

export const tables = ["ta", "tb", "tc"]

const keys = ["PRIMARY KEY (id), KEY (i)", "PRIMARY KEY (id) NONCLUSTERED, KEY (ci), KEY (d, day)", "PRIMARY KEY (id)"]

/** The statements that make and fill the tables. Zero dates need an SQL mode that allows them. */
export function setupStatements({ zeroDates = true } = {}) {
  const { pick, chance } = seeded(1)
  return tables.flatMap((table, at) => {
    const row = (id: number) => `(${[id, ...columns.map(({ values }) => (chance(0.15) ? "NULL" : pick(values)))]})`
    const rows = Array.from({ length: [24, 16, 7][at]! }, (_, n) => row(n + 1))
    return [
      `CREATE TABLE ${table} (id int, ${columns.map(({ name, type }) => `${name} ${type}`)}, ${keys[at]})`,
      `INSERT INTO ${table} VALUES ${rows}`.replaceAll("0000-00-00", zeroDates ? "0000-00-00" : "1000-01-01"),
    ]
  })
}
