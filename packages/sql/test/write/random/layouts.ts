import type { Dice } from "../../front/random/dice.js"

const COLLATIONS = [
  ...["utf8mb4_bin", "utf8mb4_general_ci", "utf8mb4_unicode_ci", "utf8mb4_0900_ai_ci", "utf8mb4_0900_bin"],
  ...["utf8_bin", "utf8_unicode_ci", "latin1_bin", "ascii_bin", "gbk_chinese_ci", "gbk_bin"],
]

/** Each type with a default that suits it. */
const OTHER_TYPES = [
  ["TINYINT", "-1"],
  ["INT UNSIGNED", "7"],
  ["BIGINT", "0"],
  ["BIGINT UNSIGNED", "18446744073709551615"],
  ["DECIMAL(7,2)", "1.5"],
  ["DECIMAL(30,12) UNSIGNED", "2"],
  ["FLOAT", "0.1"],
  ["DOUBLE", "-2.5"],
  ["DATE", "'2020-02-29'"],
  ["DATETIME(3)", "'2020-02-29 01:02:03.4'"],
  ["TIMESTAMP(1)", "'2021-07-01 12:00:00'"],
  ["TIME(2)", "'-1:02:03'"],
  ["YEAR", "1999"],
  ["BIT(11)", "b'101'"],
  ["ENUM('z','a','M') COLLATE utf8mb4_general_ci", "'m'"],
  ["SET('x','y','z')", "'z,x'"],
  ["BINARY(4)", "'a'"],
  ["VARBINARY(10)", "'b '"],
  ["BLOB", ""],
] as const

function column(dice: Dice, position: number) {
  const kind = dice.pick(["CHAR(8)", "VARCHAR(8)", "VARCHAR(8)", "TEXT"])
  const [type, fallback] = dice.chance(0.45)
    ? [`${kind} COLLATE ${dice.pick(COLLATIONS)}`, kind === "TEXT" ? "" : "'d'"]
    : dice.pick(OTHER_TYPES)
  return { name: `c${position}`, type, fallback: dice.chance(0.3) ? fallback : "" }
}

/** A random CREATE TABLE. TiDB refuses some of them. */
export function randomLayout(dice: Dice, table: string) {
  const id = { name: "id", type: "INT", fallback: "" }
  const columns = [id, ...dice.some(3, 6, (position) => column(dice, position))]
  const some = (most: number) => [...new Set(dice.some(1, most, () => dice.pick(columns)))]
  const part = ({ name, type }: typeof id) =>
    /TEXT|BLOB/.test(type) || (/CHAR|BINARY/.test(type) && dice.chance(0.3)) ? `${name}(${dice.between(1, 3)})` : name

  const by = dice.pick(columns)
  const [partitionColumn, partitioning] = dice.pick<[typeof id | undefined, string]>([
    [undefined, dice.pick(["", "", "SHARD_ROW_ID_BITS = 3"])],
    [undefined, ""],
    [undefined, ""],
    [id, "PARTITION BY HASH (id) PARTITIONS 3"],
    [by, `PARTITION BY KEY (${by.name}) PARTITIONS 4`],
    [id, "PARTITION BY RANGE (id) (PARTITION a VALUES LESS THAN (0), PARTITION b VALUES LESS THAN MAXVALUE)"],
    [id, "PARTITION BY LIST (id) (PARTITION a VALUES IN (1, 2, 3, -4, NULL), PARTITION b DEFAULT)"],
  ])
  const scope = (parts: Array<typeof id>) => (partitionColumn && !parts.includes(partitionColumn) ? " GLOBAL" : "")

  const key = dice.pick(["", "CLUSTERED", "CLUSTERED", "NONCLUSTERED"])
  const needed = key === "CLUSTERED" && partitionColumn ? [partitionColumn] : []
  const primary = key === "" ? [] : [...new Set([...some(3), ...needed])]
  const definitions = columns.map((one) => {
    const nullity = primary.includes(one) || dice.chance(0.3) ? "NOT NULL" : "NULL"
    return `${one.name} ${one.type} ${nullity}${one.fallback && ` DEFAULT ${one.fallback}`}`
  })
  if (key !== "") definitions.push(`PRIMARY KEY (${primary.map(part)}) ${key}${scope(primary)}`)
  for (const parts of dice.some(1, 4, () => some(3))) {
    definitions.push(dice.chance(0.4) ? `UNIQUE (${parts.map(part)})${scope(parts)}` : `KEY (${parts.map(part)})`)
  }
  if (dice.chance(0.3)) {
    const source = dice.pick(columns)
    definitions.push(`g ${source.type} AS (${source.name}) ${dice.pick(["VIRTUAL", "STORED"])}`)
    definitions.push(`KEY (${part({ ...source, name: "g" })}, id)`)
  }
  return `CREATE TABLE ${table} (${definitions.join(", ")}) ${partitioning}`
}
