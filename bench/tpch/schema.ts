const MONEY = "DECIMAL(15,2)"

const table = (key: string, columns: Record<string, string>) => ({ key, columns })

// biome-ignore format: a table reads best with a line for each row
const tables = {
  region: table("r_regionkey", { r_regionkey: "INT", r_name: "CHAR(25)", r_comment: "VARCHAR(152)" }),
  nation: table("n_nationkey", { n_nationkey: "INT", n_name: "CHAR(25)", n_regionkey: "INT", n_comment: "VARCHAR(152)" }),
  supplier: table("s_suppkey", { s_suppkey: "INT", s_name: "CHAR(25)", s_address: "VARCHAR(40)", s_nationkey: "INT", s_phone: "CHAR(15)", s_acctbal: MONEY, s_comment: "VARCHAR(101)" }),
  customer: table("c_custkey", { c_custkey: "INT", c_name: "VARCHAR(25)", c_address: "VARCHAR(40)", c_nationkey: "INT", c_phone: "CHAR(15)", c_acctbal: MONEY, c_mktsegment: "CHAR(10)", c_comment: "VARCHAR(117)" }),
  part: table("p_partkey", { p_partkey: "INT", p_name: "VARCHAR(55)", p_mfgr: "CHAR(25)", p_brand: "CHAR(10)", p_type: "VARCHAR(25)", p_size: "INT", p_container: "CHAR(10)", p_retailprice: MONEY, p_comment: "VARCHAR(23)" }),
  partsupp: table("ps_partkey, ps_suppkey", { ps_partkey: "INT", ps_suppkey: "INT", ps_availqty: "INT", ps_supplycost: MONEY, ps_comment: "VARCHAR(199)" }),
  orders: table("o_orderkey", { o_orderkey: "BIGINT", o_custkey: "INT", o_orderstatus: "CHAR(1)", o_totalprice: MONEY, o_orderdate: "DATE", o_orderpriority: "CHAR(15)", o_clerk: "CHAR(15)", o_shippriority: "INT", o_comment: "VARCHAR(79)" }),
  lineitem: table("l_orderkey, l_linenumber", { l_orderkey: "BIGINT", l_partkey: "INT", l_suppkey: "INT", l_linenumber: "INT", l_quantity: MONEY, l_extendedprice: MONEY, l_discount: MONEY, l_tax: MONEY, l_returnflag: "CHAR(1)", l_linestatus: "CHAR(1)", l_shipdate: "DATE", l_commitdate: "DATE", l_receiptdate: "DATE", l_shipinstruct: "CHAR(25)", l_shipmode: "CHAR(10)", l_comment: "VARCHAR(44)" }),
}

export type TableName = keyof typeof tables

export const tableNames: ReadonlyArray<TableName> = Object.keys(tables) as Array<TableName>

export const columnsOf = (name: TableName): ReadonlyArray<string> => Object.keys(tables[name].columns)

/** The statement that creates a table of that shape under the name `as`. */
export function createTable(name: TableName, as: string): string {
  const columns = Object.entries(tables[name].columns).map(([column, type]) => `${column} ${type} NOT NULL`)
  return `CREATE TABLE ${as} (${columns.join(", ")}, PRIMARY KEY (${tables[name].key}) CLUSTERED)`
}
