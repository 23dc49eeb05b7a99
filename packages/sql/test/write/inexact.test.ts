import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { execute, select, withTables } from "./support.js"

const tableWith = (rest) => `CREATE TABLE t (x DOUBLE, d DATE, at DATETIME(3), ${rest}`
const INSERT = "INSERT INTO t (x, d, at) VALUES (2, '2024-02-29', '2024-03-01 10:00:00.5')"

it.effect.each([
  ["g DOUBLE AS (SIN(x)), KEY (g))", "SIN in the column g"],
  ["g DOUBLE AS (POW(x, 1.5)), h DOUBLE AS (g + 1), UNIQUE (h))", "POW in the column g"],
  ["g INT AS (FLOOR(LOG10(x)))) PARTITION BY HASH (g) PARTITIONS 2", "LOG10 in the column g"],
  ["g DOUBLE AS (CAST(x AS FLOAT)), KEY (g))", "a cast to FLOAT"],
  ["g VARCHAR(30) AS (COALESCE(d, at)), KEY (g))", "a time from COALESCE"],
  ["g VARCHAR(30) AS (CONCAT(GREATEST(d, at), 'Z')), KEY (g))", "a time from GREATEST"],
])("refuses a key that TiDB may compute with other digits: %s", ([rest, part]) =>
  withTables(tableWith(rest), () =>
    Effect.gen(function* () {
      expect(yield* Effect.flip(execute(INSERT))).toMatchObject({
        _tag: "Unsupported",
        message: expect.stringContaining(part),
      })
      expect(yield* select("SELECT x FROM t")).toEqual([])
    }),
  )(),
)

it.effect.each([
  "g DOUBLE AS (SIN(x)), KEY (x))",
  "g DOUBLE AS (SIN(x)) STORED, h DOUBLE AS (g + 1), KEY (g), KEY (h))",
  "g DOUBLE AS (SQRT(POW(x, 2) + 1)), KEY (g))",
  "g FLOAT AS (CAST(x AS FLOAT)), KEY (g))",
  "g DATETIME(3) AS (COALESCE(d, at)), KEY (g))",
  "g VARCHAR(40) AS (CONCAT(DATE(at), at, YEAR(COALESCE(d, at)))), KEY (g))",
])("takes what is stored, exact or no key: %s", (rest) =>
  withTables(tableWith(rest), () => Effect.map(execute(INSERT), ({ affectedRows }) => expect(affectedRows).toBe(1)))(),
)
