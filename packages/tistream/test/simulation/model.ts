/** What the tables hold, in plain maps. */
export interface Model {
  /** Balances by id. */
  readonly accounts: Map<number, number>
  /** Amounts by tag. The ids that the table hands out are not modelled. */
  readonly events: Map<string, number>
  /** By sku. Codes are unique too. */
  readonly items: Map<string, { readonly code: number; readonly qty: number }>
}

export type TableName = keyof Model

export const tableNames: ReadonlyArray<TableName> = ["accounts", "events", "items"]

export const accountCount = 12
/** Enough for a paged scan to need three pages. */
const eventCount = 110
export const itemRange = 16

const range = (length: number) => Array.from({ length }, (_, index) => index)

export const initialModel = (): Model => ({
  accounts: new Map(range(accountCount).map((id) => [id, 100])),
  events: new Map(range(eventCount).map((index) => [`old${index}`, index % 50])),
  items: new Map(range(itemRange / 2).map((index) => [`sku${index}`, { code: index, qty: 0 }])),
})

export type Row = Readonly<Record<string, number | string>>

export function rowsOf({ accounts, events, items }: Model, table: TableName): Array<Row> {
  if (table === "accounts") return [...accounts].map(([id, balance]) => ({ id, balance }))
  if (table === "events") return [...events].map(([tag, amount]) => ({ tag, amount }))
  return [...items].map(([sku, item]) => ({ sku, ...item }))
}

export const columnsOf = {
  accounts: ["id", "balance"],
  events: ["tag", "amount"],
  items: ["sku", "code", "qty"],
} as const

/** Rows in a form that compares whatever the types of their numbers. */
export const asText = (rows: Iterable<Readonly<Record<string, unknown>>>) =>
  Array.from(rows, (row) => Object.values(row).map(String).join())
