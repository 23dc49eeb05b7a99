// The steps that build a query. Each gives a new query and leaves its input as it was.
import { type Clause, DescribedQuery, type Description, type Moment, type Named, type Query } from "./description.js"
import { type Descending, subjectNode, type Term } from "./expression.js"
import type { Allowed, CellOf, Intersected, Like, ResultOf, Simplified } from "./typing.js"

const changed =
  (change: Partial<Description>) =>
  <Row, Cells>({ description }: Query<Row, Cells>): Query<Row, Cells> =>
    new DescribedQuery({ ...description, ...change })

const followedBy =
  <Row, Cells>(clause: Clause) =>
  ({ description }: Query<unknown, unknown>): Query<Row, Cells> =>
    new DescribedQuery({ ...description, clauses: [...description.clauses, clause] })

type Name<Row> = keyof Row & string

/** New columns by name. */
type Computed<Row, Cells> = Readonly<Record<string, Term<Allowed<Row, Cells>>>>

/** What comes out of each column, for a union of names and of records of new columns. */
type Outs<Item> = { [Key in Extract<Item, string>]: Like<Key> } & {
  [Key in keyof Intersected<Exclude<Item, string>>]: Intersected<Exclude<Item, string>>[Key] extends Term<
    unknown,
    infer Out
  >
    ? Out
    : never
}

/** The query that has the columns `Item`. */
type Selected<Item, Row, Cells> = Query<
  Simplified<{ [Key in keyof Outs<Item>]: ResultOf<Outs<Item>[Key], Row, Cells> }>,
  Simplified<{ [Key in keyof Outs<Item>]: CellOf<Outs<Item>[Key], Cells> }>
>

const namedNodes = (columns: Readonly<Record<string, Term>>): ReadonlyArray<Named> =>
  Object.entries(columns).map(([name, term]) => [name, term?.node])

/** Keeps the rows for which the condition is true. After `groupBy` it filters the groups. */
export const where = <Row, Cells>(
  condition: Term<NoInfer<Allowed<Row, Cells>>>,
): ((self: Query<Row, Cells>) => Query<Row, Cells>) => followedBy({ _tag: "Where", condition: condition?.node })

/** Keeps the named columns and adds computed ones: `select("id", { net: col("total").minus(col("tax")) })`. */
export const select = <Row, Cells, const Items extends ReadonlyArray<Name<Row> | Computed<Row, Cells>>>(
  ...items: Items
): ((self: Query<Row, Cells>) => Selected<Items[number], Row, Cells>) =>
  followedBy({
    _tag: "Select",
    columns: items.flatMap(
      (item): ReadonlyArray<Named> => (typeof item === "string" ? [[item, subjectNode(item)]] : namedNodes(item)),
    ),
  })

/** One row for each value of the keys, with the aggregates of its group. To group by an expression, `select` it first. */
export const groupBy = <
  Row,
  Cells,
  const Key extends Name<Row>,
  const Aggregates extends Computed<Row, Cells> = Record<never, never>,
>(
  keys: ReadonlyArray<Key>,
  aggregates?: Aggregates,
): ((self: Query<Row, Cells>) => Selected<Key | Aggregates, Row, Cells>) =>
  followedBy({ _tag: "GroupBy", keys: [...keys], aggregates: namedNodes(aggregates ?? {}) })

/** Exactly one row, with aggregates over all rows. */
export const aggregate = <Row, Cells, const Aggregates extends Computed<Row, Cells>>(
  aggregates: Aggregates,
): ((self: Query<Row, Cells>) => Selected<Aggregates, Row, Cells>) =>
  followedBy({ _tag: "GroupBy", keys: [], aggregates: namedNodes(aggregates) })

/** Sorts by columns or expressions, ascending with NULL first unless wrapped in `desc`. */
export const orderBy = <Row, Cells>(
  ...keys: ReadonlyArray<NoInfer<Name<Row> | Term<Allowed<Row, Cells>> | Descending<Allowed<Row, Cells>>>>
): ((self: Query<Row, Cells>) => Query<Row, Cells>) =>
  followedBy({
    _tag: "OrderBy",
    keys: keys.map((key: string | Term | Descending) =>
      typeof key === "object" && "descending" in key
        ? { node: key.descending.node, descending: true }
        : { node: subjectNode(key), descending: false },
    ),
  })

type Step = <Row, Cells>(self: Query<Row, Cells>) => Query<Row, Cells>

/** At most `count` rows, after skipping `offset`. */
export const limit =
  (count: number | bigint, { offset = 0 }: { readonly offset?: number | bigint } = {}): Step =>
  <Row, Cells>(self: Query<Row, Cells>) =>
    followedBy<Row, Cells>({ _tag: "Limit", count, offset })(self)

/** Reads only the named partitions. */
export const partition = (...names: ReadonlyArray<string>): Step => changed({ partitions: names })

/** Reads through one of the named indexes, whatever the statistics say. With no name it uses no index. */
export const useIndex = (...names: ReadonlyArray<string>): Step => changed({ indexes: names })

/** Reads the data and the schema as they were at a moment within the GC window. */
export const asOf = (moment: Moment): Step => changed({ asOf: moment })

/** Gives the rows in the order of the table's key, one partition after another, without sorting them. */
export const inKeyOrder: Step = changed({ keyOrder: true })
