// Random queries that each have one right answer: what SQL leaves open, such as which of two equal texts stands for
// a group, is never selected. Nor are three things on which TiDB 8.5 contradicts itself: a top-N by JSON, an outer
// query's ENUM or SET in a subquery's filter, and UNION of a quotient with an equal number.
import { type Dice, seeded } from "./random.js"
import { columns, tables } from "./tables.js"

const ofFamily = (...families: Array<string>) => columns.filter(({ family }) => families.includes(family))

/** Their equal values look the same. */
const unambiguous = columns.filter(({ family }) => !["text", "ci", "uni", "ai"].includes(family))

function generator({ pick, chance, oneOf }: Dice, topic: string) {
  const sortable = columns.filter(({ family }) => family !== "json" || topic === "window")
  const testable = columns.filter(({ family }) => (family !== "enum" && family !== "set") || topic !== "subquery")
  const table = () => pick(tables)
  const column = (alias: string, among = columns) => `${alias}.${pick(among).name}`
  const exact = (alias: string) => column(alias, ofFamily("int", "decimal"))
  const number = (a: string, b = a): string =>
    oneOf(
      () => exact(a),
      () => exact(b),
      () => `${column(a, ofFamily("int"))} ${pick(["+", "*"])} CAST(${column(b, ofFamily("int"))} AS SIGNED) * 0`,
      () => `${a}.d ${pick(["+", "-", "*"])} ${b}.${pick(["d", "d4", "i"])}`,
      () => `${a}.d / ${pick(["3", `${b}.i`])}`,
      () => `${a}.i - ${b}.id`,
      () => `CASE WHEN ${simple(a, true)} THEN ${b}.d ELSE ${pick(["0", "0.00", `${a}.d4`])} END + 0.0000`,
      () => `ABS(${a}.i - ${b}.i)`,
      () => `YEAR(${column(a, ofFamily("date"))})`,
    )
  const operator = () => pick(["=", "=", "=", "<", ">=", "<>", "<=>"])
  const pair = (a: string, b: string) => {
    const { name, family } = pick(testable)
    const related =
      family === "int" || family === "decimal"
        ? ["int", "decimal"]
        : family === "ci" && chance(0.3)
          ? ["raw"]
          : [family]
    return [`${a}.${name}`, column(b, ofFamily(...related))] as const
  }
  /** A TIME column of an outer query is refused beside a string, so it gets a typed literal. */
  const simple = (alias: string, mayBeOuter = false): string => {
    const { name, values, family } = pick(testable)
    if (family === "json" || family === "bits" || chance(0.2)) return `${alias}.${name} IS ${pick(["", "NOT "])}NULL`
    const prefix = mayBeOuter && family === "time" ? "TIME " : ""
    const value = () => prefix + pick(values.filter((candidate) => !candidate.startsWith("'0000")))
    return chance(0.2) ? `${alias}.${name} IN (${value()}, ${value()})` : `${alias}.${name} ${operator()} ${value()}`
  }
  const link = (a: string, b: string): string =>
    oneOf(
      () => pair(a, b).join(" = "),
      () => pair(a, b).join(" = "),
      () => `${a}.${pick(["i", "id"])} = ${b}.${pick(["i", "id"])}`,
      () => pair(a, b).join(` ${operator()} `),
      () => `${number(a, b)} ${operator()} ${number(b)}`,
      () => `CONCAT(${a}.ci, ${b}.ci) LIKE 'a%'`,
      () => `(${link(a, b)} AND ${chance(0.5) ? link(a, b) : simple(pick([a, b]), true)})`,
      () => `(${simple(a, true)} AND ${simple(b, true)} OR ${simple(a, true)} AND ${link(a, b)})`,
    )
  const maybeWhere = (...aliases: Array<string>) => (chance(0.5) ? ` WHERE ${simple(pick(aliases))}` : "")
  const aggregate = (a: string, b = a) =>
    oneOf(
      () => "COUNT(*)",
      () => `COUNT(${chance(0.6) ? "DISTINCT " : ""}${column(b)})`,
      () => `COUNT(DISTINCT ${column(a)}, ${column(b)})`,
      () => `${pick(["SUM", "AVG"])}(${chance(0.2) ? "DISTINCT " : ""}${number(a, b)})`,
      () => `${pick(["SUM", "AVG"])}(${column(b, ofFamily("real", "big"))})`,
      () => `${pick(["MIN", "MAX"])}(${column(b, unambiguous)})`,
      () => `${pick(["MIN", "MAX"])}(${column(b, ofFamily("text", "ci", "uni"))}) = 'a'`,
      () => `${pick(["BIT_AND", "BIT_OR", "BIT_XOR"])}(${b}.j)`,
      () => `GROUP_CONCAT(${b}.id ORDER BY ${column(a)}, ${b}.id)`,
    )
  const order = (...aliases: Array<string>) =>
    `${chance(0.8) ? column(pick(aliases), sortable) : number(pick(aliases))} ${pick(["", "DESC"])}`
  const joined = () => `${table()} a ${pick(["", "LEFT", "LEFT", "RIGHT"])} JOIN ${table()} b ON ${link("a", "b")}`

  const subquery = (outer: string, depth: number): string => {
    const inner = `s${depth}`
    const where = () => {
      const nested = depth < 2 && chance(0.25) ? ` AND ${subquery(pick([outer, inner]), depth + 1)}` : ""
      return `FROM ${table()} ${inner} WHERE ${chance(0.8) ? link(outer, inner) : simple(inner)}${nested}`
    }
    const [mine, theirs] = pair(outer, inner)
    return oneOf(
      () => `${pick(["", "NOT "])}EXISTS (SELECT 1 ${where()})`,
      () => `${mine} ${pick(["", "NOT "])}IN (SELECT ${theirs} ${where()})`,
      () => `${exact(outer)} ${pick(["<", ">=", "<>"])} ${pick(["ANY", "ALL"])} (SELECT ${exact(inner)} ${where()})`,
      () => `${exact(outer)} < (SELECT ${pick(["COUNT", "SUM", "AVG", "MAX"])}(${exact(inner)}) ${where()})`,
      () =>
        `(SELECT ${inner}.id + ${outer}.id ${where()} ORDER BY ${order(inner)}, ${inner}.id LIMIT ${pick(["1", "1, 1"])}) > 12`,
      () => `EXISTS (SELECT 1 ${where()} GROUP BY ${column(inner)} HAVING COUNT(*) > ${pick(["1", `${outer}.i`])})`,
      () => `${outer}.i IN (SELECT ${inner}.i ${where()} UNION ${pick(["", "ALL"])} SELECT ${outer}.id)`,
    )
  }

  const frameOf = (unit: string, offset: () => string) =>
    `${unit} BETWEEN ${pick([
      "UNBOUNDED PRECEDING AND CURRENT ROW",
      "CURRENT ROW AND UNBOUNDED FOLLOWING",
      `${offset()} PRECEDING AND ${offset()} FOLLOWING`,
      `${offset()} PRECEDING AND CURRENT ROW`,
      `${offset()} FOLLOWING AND UNBOUNDED FOLLOWING`,
      `UNBOUNDED PRECEDING AND ${offset()} PRECEDING`,
    ])}`
  const window = () => {
    const partition = chance(0.6) ? `PARTITION BY ${column("a")} ` : ""
    const [total, rows] = [`${partition}ORDER BY ${order("a")}, a.id`, frameOf("ROWS", () => pick(["0", "1", "2"]))]
    const framed = () =>
      oneOf(
        () => "COUNT(*)",
        () => `${pick(["SUM", "AVG", "COUNT"])}(${number("a")})`,
        () => `${pick(["MIN", "MAX"])}(${column("a", unambiguous)})`,
      )
    return oneOf(
      () => `${pick(["RANK", "DENSE_RANK", "PERCENT_RANK", "CUME_DIST"])}() OVER (${partition}ORDER BY ${order("a")})`,
      () => `${pick(["ROW_NUMBER()", "NTILE(3)", "NTILE(50)"])} OVER (${total})`,
      () =>
        `${pick(["LEAD", "LAG"])}(${chance(0.6) ? `${column("a")}${pick(["", ", 2"])}` : `a.d, 1, ${pick(["a.d", "a.d * 1"])}`}) OVER (${total})`,
      () =>
        `${oneOf(
          () => `${pick(["FIRST", "LAST"])}_VALUE(${column("a")})`,
          () => `NTH_VALUE(${column("a")}, 2)`,
        )} OVER (${total} ${rows})`,
      () =>
        `${framed()} OVER (${oneOf(
          () => partition,
          () => `${partition}ORDER BY ${order("a")}`,
          () => `${total} ${rows}`,
        )})`,
      () =>
        `${framed()} OVER (${partition}ORDER BY a.${pick(["i", "d", "x"])} ${pick(["", "DESC"])} ${frameOf("RANGE", () => pick(["1", "2"]))})`,
      () =>
        `${framed()} OVER (ORDER BY a.at ${pick(["", "DESC"])} ${frameOf("RANGE", () => `INTERVAL 1 ${pick(["DAY", "MONTH"])}`)})`,
    )
  }

  const unordered = (sql: string) => ({ sql, ordered: false })
  const ordered = (sql: string) => ({ sql, ordered: true })
  return {
    join: () =>
      oneOf(
        () => unordered(`SELECT a.id, b.id, ${column("a")}, ${column("b")} FROM ${joined()}${maybeWhere("a", "b")}`),
        () =>
          unordered(
            `SELECT a.id, b.id, c.id FROM ${joined()} ${pick(["", "LEFT", "RIGHT"])} JOIN tc c ON ${link(pick(["a", "b"]), "c")}${maybeWhere("a", "b", "c")}`,
          ),
        () =>
          unordered(
            `SELECT a.id, b.id, c.id FROM ${table()} a, ${table()} b, tc c WHERE ${link("a", "c")} AND ${link("b", "c")}`,
          ),
        () =>
          unordered(
            `SELECT a.id, b.id, b.n, b.one FROM ${table()} a LEFT JOIN (SELECT s.*, ${number("s")} AS n, 1 AS one FROM ${table()} s${maybeWhere("s")}) b ON ${link("a", "b")}`,
          ),
      ),
    sort: () =>
      oneOf(
        () =>
          ordered(
            `SELECT a.id, ${column("a")} FROM ${table()} a${maybeWhere("a")} ORDER BY ${order("a")}, ${order("a")}, a.id${pick(["", " LIMIT 5", " LIMIT 3, 4"])}`,
          ),
        () =>
          ordered(
            `SELECT a.id, b.id, ${number("a", "b")} FROM ${joined()} ORDER BY ${order("a", "b")}, a.id, b.id${pick(["", " LIMIT 7"])}`,
          ),
      ),
    aggregate: () =>
      oneOf(
        () =>
          unordered(
            `SELECT ${aggregate("a")}, ${aggregate("a")} FROM ${table()} a${maybeWhere("a")}${pick(["", ` GROUP BY ${column("a")}`])}`,
          ),
        () =>
          unordered(
            `SELECT ${aggregate("a", "b")}, ${aggregate("b", "a")} FROM ${joined()}${pick(["", ` GROUP BY ${column("a")}`, ` GROUP BY ${column("b")}, ${number("a")} HAVING COUNT(*) > 1`])}`,
          ),
        () => unordered(`SELECT DISTINCT ${column("a", unambiguous)}, ${column("b", unambiguous)} FROM ${joined()}`),
        () =>
          unordered(
            `SELECT a.i, a.day, GROUPING(a.i), COUNT(*), SUM(${exact("a")}) FROM ${table()} a${maybeWhere("a")} GROUP BY a.i, a.day WITH ROLLUP`,
          ),
        () =>
          unordered(
            `SELECT a.id, g.v FROM ${table()} a ${pick(["", "LEFT"])} JOIN (SELECT b.i, ${aggregate("b")} AS v FROM ${table()} b GROUP BY b.i) g ON g.i = a.id${maybeWhere("a")}`,
          ),
      ),
    subquery: () =>
      oneOf(
        () =>
          unordered(
            `SELECT a.id FROM ${table()} a WHERE ${subquery("a", 0)}${pick(["", ` OR ${simple("a")}`, ` AND ${simple("a")}`])}`,
          ),
        () => unordered(`SELECT a.id, ${subquery("a", 0)} FROM ${table()} a${maybeWhere("a")}`),
        () =>
          unordered(
            `SELECT a.id, (SELECT ${aggregate("s")} FROM ${table()} s WHERE ${link("a", "s")}), (SELECT ${column("s")} FROM ${table()} s WHERE s.id = a.i) FROM ${table()} a`,
          ),
      ),
    window: () => unordered(`SELECT a.id, ${window()}, ${window()} FROM ${table()} a${maybeWhere("a")}`),
    set: () => {
      const [first, second] = pair("a", "a")
      const side = (value: string) => `SELECT ${value} AS v FROM ${table()} a${maybeWhere("a")}`
      const combined = `${side(first)} ${pick(["UNION", "UNION ALL", "INTERSECT", "EXCEPT"])} ${side(second)}`
      return oneOf(
        () => unordered(`SELECT COUNT(*), COUNT(v), COUNT(DISTINCT v) FROM (${combined}) u`),
        () => unordered(`${side(number("a"))} UNION ALL ${side(number("a"))}`),
        () => unordered(`${side(exact("a"))} UNION ${side(exact("a"))}`),
        () =>
          unordered(
            `WITH w AS (SELECT * FROM ${table()} s WHERE ${simple("s")}) SELECT a.id, b.id FROM w a LEFT JOIN w b ON ${link("a", "b")}`,
          ),
        () =>
          unordered(
            `WITH RECURSIVE r (id, n) AS (SELECT id, 0 FROM tc a WHERE ${simple("a")} ${pick(["UNION", "UNION ALL"])} SELECT b.id, n + 1 FROM r JOIN tc a ON a.id = r.id JOIN tc b ON ${link("a", "b")} WHERE n < 2) SELECT * FROM r`,
          ),
      )
    },
  }
}

export const topics = ["join", "sort", "aggregate", "subquery", "window", "set"] as const

export const randomQuery = (topic: (typeof topics)[number], seed: number) => generator(seeded(seed), topic)[topic]()
