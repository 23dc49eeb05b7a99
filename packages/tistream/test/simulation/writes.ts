import { Effect, Stream } from "effect"
import { col } from "#sql/query/expression"
import { Query } from "#sql/query/query"
import { sharing } from "#sql/read/snapshot"
import * as Sql from "#sql/session/sql"
import { Transaction } from "#sql/write/transaction"
import { tableOf } from "./bank.js"
import type { Dice } from "./dice.js"
import type { WriteRecord } from "./history.js"
import { accountCount, itemRange, type Model, type Row } from "./model.js"
import type { World } from "./world.js"

/** Runs a transaction, and notes what its caller is told of it. */
const transact = <E, R>(
  { history, dice }: World,
  name: string,
  apply: WriteRecord["apply"],
  body: (txn: Transaction) => Effect.Effect<unknown, E, R>,
) =>
  Effect.gen(function* () {
    const txn = yield* Transaction.begin
    const record: WriteRecord = { name, startTs: txn.startTs, apply, reported: "failed" }
    history.writes.push(record)
    yield* sharing(txn.snapshot, body(txn))
    if (dice.chance(0.25)) yield* Effect.sleep(dice.scale(200_000))
    record.reported = "unknown"
    const result = yield* Effect.either(txn.commit)
    if (result._tag === "Right") {
      // With nothing to write there is no commit, and the model must not change either.
      record.reported = result.right.commitTs ?? "failed"
      return
    }
    if (result.left._tag !== "CommitUndetermined") record.reported = "failed"
    else if (dice.chance(0.5)) {
      const outcome = yield* Effect.option(Transaction.outcome(result.left))
      if (outcome._tag === "Some")
        record.reported = outcome.value._tag === "Committed" ? outcome.value.commitTs : "failed"
    }
    return yield* Effect.fail(result.left)
  }).pipe(Effect.scoped)

const into = (txn: Transaction, table: string, rows: ReadonlyArray<Row>, replace = false) =>
  Stream.run(Stream.fromIterable(rows), txn.into(`test.${table}`, { replace }))

export function drawTransfer(dice: Dice) {
  const from = dice.below(accountCount)
  const to = (from + dice.between(1, accountCount - 1)) % accountCount
  const amount = dice.between(1, 20)
  // As differences, so that a lost update shows.
  const changes = [
    [from, -amount],
    [to, amount],
  ] as const
  const apply = ({ accounts }: Model) => {
    for (const [id, change] of changes) accounts.set(id, accounts.get(id)! + change)
  }
  return { changes, apply }
}

function drawEvents({ dice }: World, count: number) {
  const batch = dice.below(2 ** 30).toString(36)
  const rows = Array.from({ length: count }, (_, index) => ({ tag: `new-${batch}-${index}`, amount: dice.below(50) }))
  const apply = ({ events }: Model) => {
    for (const { tag, amount } of rows) events.set(tag, amount)
  }
  return { rows, apply }
}

const drawItem = (dice: Dice) => ({
  sku: `sku${dice.below(itemRange)}`,
  code: dice.below(itemRange),
  qty: dice.below(2 ** 30),
})

const clashing = ({ items }: Model, { sku, code }: ReturnType<typeof drawItem>) =>
  [...items].filter(([other, item]) => other === sku || item.code === code).map(([other]) => other)

export const writeOperations = {
  /** Moves money and logs it, in one transaction over two tables. */
  transfer: (world: World) => {
    const transfer = drawTransfer(world.dice)
    const log = drawEvents(world, world.dice.below(2))
    const apply = (model: Model) => [transfer, log].map((part) => part.apply(model))
    return transact(world, "transfer", apply, (txn) =>
      Effect.gen(function* () {
        const ids = transfer.changes.map(([id]) => id)
        const found = yield* Query.toArray((yield* tableOf("accounts")).pipe(Query.where(col("id").in(ids))))
        const balanceOf = (id: number) => Number(found.find((row) => Number(row.id) === id)!.balance)
        yield* into(
          txn,
          "accounts",
          transfer.changes.map(([id, change]) => ({ id, balance: balanceOf(id) + change })),
          true,
        )
        if (log.rows.length > 0) yield* into(txn, "events", log.rows)
      }),
    )
  },

  /** Takes new ids for its rows. Now and then it is large enough for several prewrites. */
  append: (world: World) => {
    const { rows, apply } = drawEvents(world, world.dice.scale(200))
    return transact(world, "append", apply, (txn) => into(txn, "events", rows))
  },

  replace: (world: World) => {
    const drawn = Array.from({ length: world.dice.between(1, 5) }, () => drawItem(world.dice))
    const rows = drawn.filter(
      (row, index) => !drawn.slice(0, index).some(({ sku, code }) => sku === row.sku || code === row.code),
    )
    const apply = (model: Model) => {
      for (const { sku, ...item } of rows) {
        for (const other of clashing(model, { sku, ...item })) model.items.delete(other)
        model.items.set(sku, item)
      }
    }
    return transact(world, "replace", apply, (txn) => into(txn, "items", rows, true))
  },

  insert: (world: World) => {
    const { sku, ...item } = drawItem(world.dice)
    const apply = (model: Model) => {
      if (clashing(model, { sku, ...item }).length > 0) throw new Error(`the insert of ${sku} overwrote a row`)
      model.items.set(sku, item)
    }
    return transact(world, "insert", apply, (txn) => into(txn, "items", [{ sku, ...item }]))
  },

  delete: (world: World) => {
    const { sku } = drawItem(world.dice)
    return transact(
      world,
      "delete",
      ({ items }) => items.delete(sku),
      (txn) => Stream.run(Stream.make({ sku }), txn.deleteFrom("test.items")),
    )
  },

  /** Changes a table under the feet of writers, in ways that leave the modelled columns alone. */
  ddl: ({ dice }: World) => {
    const name = `extra${dice.below(2 ** 30)}`
    const changes = [
      `items ADD INDEX ${name} (qty)`,
      `events ADD INDEX ${name} (tag)`,
      `items ADD COLUMN ${name} INT DEFAULT 7`,
    ]
    return Sql.script(`ALTER TABLE test.${dice.pick(changes)}`)
  },
}
