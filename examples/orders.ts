// The table that the examples read. `tistream types tpch_test.orders` prints a Schema like this for all its columns.
import { Schema } from "effect"
import { Table } from "tistream"

export const Order = Schema.Struct({
  o_orderkey: Schema.BigIntFromSelf,
  o_custkey: Schema.Number,
  o_orderstatus: Schema.String,
  o_totalprice: Schema.String,
  o_orderdate: Schema.String,
})
export type Order = typeof Order.Type

export const openOrders: ReturnType<typeof Table.open<typeof Order.fields>> = Table.open("tpch_test.orders", Order)
