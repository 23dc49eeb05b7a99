// What the compiler accepts and refuses in a query. `npm run typecheck` fails if a marked line compiles.
import { type BigDecimal, Effect, Schema } from "effect"
import { agg, allOf, col, desc, fn, Query, type RowOf, Table } from "tistream"

const Order = Schema.Struct({
  id: Schema.BigIntFromSelf,
  status: Schema.Literal("open", "paid"),
  items: Schema.Number,
  total: Schema.BigDecimal,
  placed: Schema.Date,
  note: Schema.NullOr(Schema.String),
})

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

/** Compiles only if the query's rows have exactly the type `Expected`. */
const hasRows =
  <Expected>() =>
  <Q>(_query: Q, _same: Same<RowOf<Q>, Readonly<Expected>>): void => {}

export const typeChecks: Effect.Effect<void, unknown, unknown> = Effect.gen(function* () {
  const orders = yield* Table.open("shop.orders", Order)

  orders.pipe(
    Query.where(col("id").in([1, 2n]).and(col("status").eq("paid"))),
    Query.where(
      allOf([col("placed").gte("2024-01-01"), col("placed").lt(new Date()), col("total").between(1, "9.50")]),
    ),
    Query.where(
      col("note")
        .like("%gift%")
        .or(col("items").times(2).gt(col("id"))),
    ),
    Query.orderBy(desc("total"), "id", fn("length", col("note"))),
  )

  // @ts-expect-error A misspelt column in a condition.
  orders.pipe(Query.where(col("plcaed").gte("2024-01-01")))
  const isLong = fn("length", col("noet")).gt(3)
  // @ts-expect-error A misspelt column deep in an expression.
  orders.pipe(Query.where(col("id").gt(0).and(isLong)))
  // @ts-expect-error A misspelt column in select.
  orders.pipe(Query.select("id", "totl"))
  // @ts-expect-error A misspelt column in a computed one.
  orders.pipe(Query.select({ twice: col("itmes").times(2) }))
  // @ts-expect-error A misspelt group key.
  orders.pipe(Query.groupBy(["stauts"], { orders: agg.count() }))
  // @ts-expect-error A misspelt column in an aggregate.
  orders.pipe(Query.aggregate({ revenue: agg.sum("totl") }))
  // @ts-expect-error A misspelt sort key.
  orders.pipe(Query.orderBy(desc("totl")))
  // @ts-expect-error A column that select has dropped.
  orders.pipe(Query.select("id"), Query.where(col("items").gt(1)))
  // @ts-expect-error Text for a number.
  orders.pipe(Query.where(col("id").eq("1")))
  // @ts-expect-error A number for text.
  orders.pipe(Query.where(col("note").in(["a", 5])))
  // @ts-expect-error Not a member of the ENUM.
  orders.pipe(Query.where(col("status").eq("payed")))
  // @ts-expect-error A pattern for a number.
  orders.pipe(Query.where(col("items").like("1%")))
  // @ts-expect-error Nothing equals null: use isNull().
  orders.pipe(Query.where(col("note").eq(null)))

  hasRows<{ id: bigint; placed: Date }>()(
    orders.pipe(Query.select("id", "placed"), Query.limit(5), Query.inKeyOrder),
    true,
  )
  hasRows<{ id: bigint; on: Date; each: number | null }>()(
    orders.pipe(Query.select("id", { on: col("placed"), each: col("total").div(col("items")).asNumber() })),
    true,
  )
  hasRows<{ status: "open" | "paid"; orders: bigint; revenue: string | null; largest: BigDecimal.BigDecimal | null }>()(
    orders.pipe(
      Query.groupBy(["status"], { orders: agg.count(), revenue: agg.sum("total"), largest: agg.max("total") }),
      Query.where(col("orders").gt(10).and(col("revenue").gt(1000))),
    ),
    true,
  )
  // @ts-expect-error The check above can fail.
  hasRows<{ id: number }>()(orders.pipe(Query.select("id")), true)

  const untyped = yield* Table.open("shop.orders")
  untyped.pipe(
    Query.where(col("anything").eq(1)),
    Query.select("id", { twice: col("items").times(2) }),
    Query.where(col("id").gt(new Date())),
  )
})
