import { Dice } from "./dice.js"

/** "loose" is text under a collation that calls different strings equal. */
export type Kind =
  "int" | "uint" | "decimal" | "double" | "text" | "loose" | "date" | "datetime" | "time" | "enum" | "json" | "bytes"

const quoted = (...texts: Array<string>) => texts.map((text) => `'${text}'`)

/** Few values of each kind, so that joins match and groups form. The doubles add up exactly in any order. */
export const LITERALS: Record<Kind, Array<string>> = {
  int: ["0", "1", "2", "3", "5", "7", "-1", "-3", "12", "100", "-128"],
  uint: ["0", "1", "2", "3", "7", "255", "4294967295"],
  decimal: ["0.00", "1.00", "2.50", "-2.50", "3.14", "0.05", "-0.99", "12.35", "999.99", "7.00"],
  double: ["0e0", "1e0", "2.5e0", "-0.25e0", "3e0", "1024.125e0", "-7.5e0"],
  text: quoted("", "a", "b", "A", "ab", "abc", "B c", "é", "数据", "1", "2", "12", "2.5", "-3x", "a%", "x_y"),
  loose: quoted("", "a", "A", "a ", "á", "b", "B", "ab", "Ab", "abc", "1", "数据", "zz"),
  date: quoted("2020-01-31", "2020-02-29", "2021-03-01", "1999-12-31", "2024-12-30", "2021-01-03", "1970-01-02"),
  datetime: quoted(
    "2020-01-31 00:00:00",
    "2020-02-29 23:59:59.500",
    "2021-03-01 12:30:45.123",
    "1999-12-31 23:59:59",
    "2024-12-30 06:00:00",
    "2021-03-01 00:00:00",
  ),
  time: quoted("00:00:00", "12:30:45", "-01:00:00", "100:00:01", "23:59:59", "00:00:07"),
  enum: quoted("small", "large", "medium", "b"),
  json: quoted('{"a": 1, "b": [1, 2]}', '{"a": "x"}', "[1, 2, 3]", '"a"', "2", "null", '{"a": {"c": 2.5}}', "[]"),
  bytes: ["x''", "x'61'", "x'6162'", "x'00ff'", "x'41'", "x'31'"],
}

export const COLUMNS: Array<{ name: string; kind: Kind; type: string }> = [
  { name: "i", kind: "int", type: "INT" },
  { name: "k", kind: "int", type: "TINYINT NOT NULL" },
  { name: "b", kind: "int", type: "BIGINT" },
  { name: "u", kind: "uint", type: "BIGINT UNSIGNED" },
  { name: "d", kind: "decimal", type: "DECIMAL(10,2)" },
  { name: "w", kind: "decimal", type: "DECIMAL(30,6)" },
  { name: "f", kind: "double", type: "DOUBLE" },
  { name: "s", kind: "text", type: "VARCHAR(12)" },
  { name: "c", kind: "loose", type: "VARCHAR(12) COLLATE utf8mb4_general_ci" },
  { name: "dt", kind: "date", type: "DATE" },
  { name: "at", kind: "datetime", type: "DATETIME(3)" },
  { name: "ts", kind: "datetime", type: "TIMESTAMP NULL" },
  { name: "tm", kind: "time", type: "TIME" },
  { name: "e", kind: "enum", type: "ENUM('small','large','medium','b')" },
  { name: "j", kind: "json", type: "JSON" },
  { name: "y", kind: "bytes", type: "VARBINARY(8)" },
]

const LAYOUTS = [
  { name: "t1", rows: 30, keys: "PRIMARY KEY (id), KEY (i), KEY (s, k), KEY (dt)", options: "" },
  { name: "t2", rows: 18, keys: "PRIMARY KEY (id) NONCLUSTERED, KEY (c), KEY (d), KEY (u)", options: "" },
  { name: "t3", rows: 9, keys: "PRIMARY KEY (k, id), KEY (at)", options: "PARTITION BY HASH (id) PARTITIONS 3" },
]

/** All have the same columns, and `id` tells their rows apart. */
export const TABLES = [...LAYOUTS.map(({ name }) => name), "v1"]

export function setupStatements(seed: number) {
  const dice = new Dice(seed)
  const cell = ({ kind, type }: (typeof COLUMNS)[number]) =>
    !type.includes("NOT NULL") && dice.chance(0.15) ? "NULL" : dice.pick(LITERALS[kind])
  const columns = COLUMNS.map(({ name, type }) => `${name} ${type}`)
  return [
    ...LAYOUTS.flatMap(({ name, rows, keys, options }) => [
      `CREATE TABLE ${name} (id INT NOT NULL, ${columns}, ${keys}) ${options}`,
      `INSERT INTO ${name} VALUES ${dice.some(rows, rows, (row) => `(${row + 1}, ${COLUMNS.map(cell)})`)}`,
    ]),
    "CREATE VIEW v1 AS SELECT * FROM t1 WHERE k > 0 OR s LIKE 'a%'",
  ]
}
