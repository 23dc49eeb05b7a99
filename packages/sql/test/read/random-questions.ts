// Random reads of a table, with constants at and around the values that it holds.
import fc from "fast-check"
import { expect } from "vitest"
import { getCollation } from "#core/collation/collation"
import { type TableInfo, visibleColumns } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { kindOf } from "#core/types/types"
import { explainRead, renderExplain } from "#sql/read/explain"
import type { ReadPlan } from "#sql/read/read"
import { quoteName, quoteString } from "#sql/syntax/quote"
import { type Question, toSql } from "./support.js"

type Rows = Array<Array<string | null>>

interface Column {
  name: string
  type: ColumnType
  /** TiDB's text for its values. */
  cells: Array<string>
}

const EDGES = ["0", "1", "-1", "127", "128", "4294967296", "9223372036854775807", "9223372036854775808"]
const MORE_EDGES = ["-9223372036854775808", "18446744073709551615", "0.5", "-0.001", "99999999999999999999999"]

function constantsFor({ type, cells }: Column): Array<string> {
  switch (kindOf(type)) {
    case "integer":
      if (type.name === "year") return [...cells, "1999", "2024"].filter((cell) => cell !== "0000")
      if (type.name === "bit") return [...cells, "0", "2"]
      return [
        ...cells,
        ...cells,
        ...cells.slice(0, 8).map((cell) => String(BigInt(cell) + 1n)),
        ...EDGES,
        ...MORE_EDGES,
      ]
    case "decimal":
      return [
        ...cells,
        ...cells.filter((cell) => cell.length < 30).map((cell) => cell + (cell.includes(".") ? "5" : ".5")),
        "0",
        "-1",
        "1000",
      ]
    case "real":
      return [...cells.map((cell) => (cell.includes("e") ? cell : `${cell}e0`)), "0", "1.5"]
    case "datetime": {
      const days = cells.filter((cell) => !/-00/.test(cell)).map((cell) => cell.slice(0, 10))
      const others = ["2020-01-01", "2022-01-01", "2021-11-07 01:30:00", "1970-01-02"]
      return [
        ...cells.filter((cell) => !/-00/.test(cell)),
        ...days,
        ...days.map((day) => `${day} 12:00:00.5`),
        ...others,
      ].map(quoteString)
    }
    case "bytes":
      return [
        ...cells.filter((cell) => cell.length < 200).flatMap((cell) => [cell, `${cell}00`, cell.slice(0, 4)]),
        "0x",
      ].map((cell) => `x'${cell.slice(2)}'`)
    case "duration":
      return [...cells, "00:00:01"].map(quoteString)
    default: {
      const short = cells.filter((cell) => cell.length < 100)
      const variants = short.flatMap((cell) => [
        cell,
        cell,
        cell.toUpperCase(),
        `${cell} `,
        [...cell].slice(0, 2).join(""),
      ])
      return [...variants, "", "a", "a\t", "zz"].map(quoteString)
    }
  }
}

function conditionOn(column: Column): fc.Arbitrary<string> {
  const { name, type, cells } = column
  const constant = fc.constantFrom(...constantsFor(column))
  const orNull = fc.oneof({ arbitrary: constant, weight: 15 }, fc.constant("NULL"))
  const not = fc.constantFrom("", "", "", "NOT ")
  const operator = fc.constantFrom("=", "=", "=", "<", "<=", ">", ">=", "<>", "<=>")
  const forms = [
    fc.tuple(operator, orNull).map(([op, value]) => `${name} ${op} ${value}`),
    fc.tuple(operator, constant).map(([op, value]) => `${value} ${op} ${name}`),
    fc.tuple(not, fc.array(orNull, { minLength: 1, maxLength: 5 })).map(([no, items]) => `${name} ${no}IN (${items})`),
    fc.tuple(not, constant, constant).map(([no, low, high]) => `${name} ${no}BETWEEN ${low} AND ${high}`),
    not.map((no) => `${name} IS ${no}NULL`),
  ]
  if (kindOf(type) === "text") {
    const prefixes = cells.flatMap((cell) =>
      [1, 2, 3].map((length) => [...cell].slice(0, length).join("").replaceAll("\\", "")),
    )
    const pattern = fc.tuple(fc.constantFrom("a", ...prefixes), fc.constantFrom("%", "%", "_%", ""))
    forms.push(fc.tuple(not, pattern).map(([no, parts]) => `${name} ${no}LIKE ${quoteString(parts.join(""))}`))
  }
  if (kindOf(type) === "datetime") {
    forms.push(
      fc.tuple(operator, fc.integer({ min: 2019, max: 2025 })).map(([op, year]) => `YEAR(${name}) ${op} ${year}`),
    )
  }
  return fc.oneof(...forms)
}

/** `rows` are the table's rows, as TiDB gives them for SELECT *. */
export function questionsAbout(table: TableInfo, rows: Rows, database = "shapes"): fc.Arbitrary<Question> {
  const all = visibleColumns(table).map(({ name, type }, at) => ({
    name: quoteName(name),
    type,
    cells: [...new Set(rows.slice(0, 60).map((row) => row[at]))].filter((cell) => cell !== null) as Array<string>,
  }))
  const columns = all.filter(({ type }) => type.name !== "json" && type.name !== "vector").slice(0, 20)
  const keys = table.indexes
    .map((index) => columns.filter(({ name }) => index.columns.some(({ column }) => quoteName(column.name) === name)))
    .filter((key) => key.length > 1)
  const name = fc.constantFrom(...columns.map((column) => column.name))

  // Whole rows of a key, as in a list of tuples.
  const tuples = keys.map((key) =>
    fc
      .tuple(fc.array(fc.constantFrom(...rows), { minLength: 1, maxLength: 3 }), fc.constantFrom("=", "=", ">", "<="))
      .map(([chosen, last]) =>
        chosen
          .map((row) =>
            key
              .map((column, at) => {
                const cell = row[all.indexOf(column)]!
                const value = cell === null ? "NULL" : constantsFor({ ...column, cells: [cell] })[0]
                return `${column.name} ${at === key.length - 1 ? last : "="} ${value}`
              })
              .join(" AND "),
          )
          .join(" OR "),
      )
      .map((text) => `(${text})`),
  )
  const atom = fc.oneof(...columns.map(conditionOn), ...tuples)
  const joined = (parts: fc.Arbitrary<string>, word: string) =>
    fc.array(parts, { minLength: 2, maxLength: 3 }).map((some) => `(${some.join(` ${word} `)})`)
  const sameColumn = fc.oneof(
    ...columns.map((column) => fc.oneof(joined(conditionOn(column), "AND"), joined(conditionOn(column), "OR"))),
  )
  const part = fc.oneof(atom, atom, sameColumn, joined(atom, "AND"), joined(atom, "OR"))
  const where = fc.option(
    fc.oneof(
      part,
      part,
      part,
      joined(part, "AND"),
      joined(part, "OR"),
      part.map((text) => `NOT (${text})`),
    ),
    { nil: undefined },
  )

  // A sum of floats depends on the order of its terms, and one of 65 digits overflows.
  const summable = columns.filter(
    ({ type }) => type.name.endsWith("int") || (type.name === "decimal" && type.length < 40),
  )
  const call = fc.oneof(
    fc.constant<[string]>(["count"]),
    fc.tuple(fc.constantFrom("count", "min", "max"), name),
    fc.tuple(fc.constantFrom("sum", "avg"), fc.constantFrom("1", ...summable.map((column) => column.name))),
  )
  const names = (minLength: number) =>
    fc.uniqueArray(name, { minLength: Math.min(minLength, columns.length), maxLength: 2 })
  const grouped = fc.record({ select: names(0), aggregates: fc.array(call, { minLength: 1, maxLength: 3 }) })
  const listed = fc
    .tuple(
      names(0),
      fc.tuple(fc.boolean(), fc.nat(5)),
      fc.option(names(1)),
      fc.option(fc.constantFrom(0, 1, 3, 7, 500), { freq: 2, nil: undefined }),
    )
    .map(([sorted, [descending, flips], others, limit]) => ({
      // The sort keys come first, where the check looks for them.
      select: [...sorted, ...(others ?? all.slice(0, 20).map((column) => column.name))],
      order: sorted.map((key, at): [string, boolean] => [key, descending !== (at > 0 && flips === 0)]),
      limit,
    }))
  return fc
    .tuple(where, fc.oneof(grouped, listed, listed))
    .map(([where, shape]) => ({ database, table: table.name, where, ...shape }))
}

/** Which of several equal texts stands for a group, or comes first in a sort, is left open. */
const canonical = (row: Rows[number], types: ReadonlyArray<ColumnType>) =>
  row.map((cell, at) => {
    if (cell === "-0") return "0"
    return cell !== null && kindOf(types[at]!) === "text"
      ? Buffer.from(getCollation(types[at]!.collation).sortKey(cell)).toString("hex")
      : cell
  })

/** `whole` is the right answer to the question without its limit. */
export function expectAnswer(question: Question, { rows, plan }: { rows: Rows; plan: ReadPlan }, whole: Rows) {
  const types = plan.outputTypes
  const context = [toSql(question), plan.environment.timeZone.name, ...renderExplain(explainRead(plan))].join("\n")
  const asTexts = (some: Rows) =>
    some.map((row) => JSON.stringify(question.aggregates ? canonical(row, types) : row)).sort()
  const sortKeys = (some: Rows) => some.map((row) => canonical(row.slice(0, question.order?.length ?? 0), types))
  if (question.limit === undefined) expect(asTexts(rows), context).toEqual(asTexts(whole))
  expect(sortKeys(rows), context).toEqual(sortKeys(whole.slice(0, question.limit)))
  const unclaimed = asTexts(whole)
  for (const text of question.limit === undefined ? [] : asTexts(rows)) {
    expect(unclaimed, context).toContain(text)
    unclaimed.splice(unclaimed.indexOf(text), 1)
  }
}

/** The indexes that a hint may name. */
export const hintable = (table: TableInfo) =>
  table.indexes.filter(({ invisible }) => !invisible).map(({ name }) => name)

/** Set TISTREAM_TEST_SEED and TISTREAM_TEST_RUNS for other questions, and more of them. */
export const sampled = <A>(arbitrary: fc.Arbitrary<A>, runs: number, salt: string) =>
  fc.sample(arbitrary, {
    seed: [...salt].reduce(
      (seed, letter) => (seed * 31 + letter.charCodeAt(0)) | 0,
      Number(process.env.TISTREAM_TEST_SEED ?? 1),
    ),
    numRuns: Number(process.env.TISTREAM_TEST_RUNS ?? runs),
    unbiased: true,
  })
