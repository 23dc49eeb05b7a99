import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { execute, select, setGlobal, withTables, write } from "./support.js"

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

const ROW = { at: "2024-03-01 04:00:00", wall: "2024-03-01 04:00:00", n: 1 }
const underGlobal = (rest, [name, value], check) =>
  withTables(`CREATE TABLE t (at TIMESTAMP, wall DATETIME, n INT, ${rest}`, () =>
    Effect.zipRight(setGlobal(name, value, 1n), check),
  )()
const written = (options = {}) =>
  Effect.map(write("t", [ROW], options), ({ affectedRows }) => expect(affectedRows).toBe(1))
const refused = (part) => Effect.map(Effect.flip(write("t", [ROW])), ({ message }) => expect(message).toContain(part))
const SHANGHAI = ["time_zone", "Asia/Shanghai"]

it.effect.each([
  "g DATE AS (DATE(at)), KEY (g))",
  "g DATETIME AS (at), h INT AS (HOUR(g)), KEY (h))",
  "g TIMESTAMP AS (wall), KEY (g))",
  "g DATETIME AS (FROM_UNIXTIME(n)), KEY (g))",
  "KEY (n)) PARTITION BY KEY (at) PARTITIONS 2",
])("wants a zone to be named for a key that depends on it, if the cluster's is not UTC: %s", (rest) =>
  Effect.all([
    underGlobal(rest, SHANGHAI, Effect.zipRight(refused("Asia/Shanghai"), written({ timeZone: "+00:00" }))),
    underGlobal(rest, ["time_zone", "+00:00"], written()),
  ]),
)

it.effect.each([
  "g DATE AS (DATE(wall)), KEY (g, at))",
  "g DATE AS (DATE(at)) STORED, KEY (g))",
  "g TIMESTAMP AS (at), h INT AS (at IS NULL), KEY (g, h))",
  "g BIGINT AS (UNIX_TIMESTAMP(at)), KEY (g))",
])("needs no zone for %s", (rest) => underGlobal(rest, SHANGHAI, written()))

it.effect.each([
  ["WEEK(wall)", "WEEK(wall, 3)", "default_week_format", "3"],
  ["n / 3", "n DIV 3", "div_precision_increment", "8"],
])("refuses a key of %s where the cluster computes it otherwise", ([dependent, other, ...global]) =>
  Effect.all([
    underGlobal(`g DOUBLE AS (${dependent}), KEY (g))`, global, refused(global.join(" = "))),
    underGlobal(`g DOUBLE AS (${other}), KEY (g))`, global, written()),
  ]),
)
