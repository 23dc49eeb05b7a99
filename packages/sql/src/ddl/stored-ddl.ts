import { Effect, Layer, Stream } from "effect"
import { prefixNext } from "#core/codec/bytes"
import { tablePrefix } from "#core/codec/table-key"
import { Snapshots } from "#tikv/read/snapshot"
import { Transactions } from "#tikv/txn/transactions"
import { Catalog } from "../catalog/catalog.js"
import { attempt } from "../session/attempt.js"
import type { SqlError } from "../session/errors.js"
import { parseDdl } from "../syntax/ddl.js"
import type { DdlStatement } from "../syntax/definition.js"
import { addColumn, announceIndex, fillIndex, setTiflashReplica, withdrawIndex } from "./alter.js"
import { createDatabase, createTable, dropDatabase, dropTables, truncate } from "./create-and-drop.js"
import { Ddl, type DdlRequest, type DdlService } from "./ddl.js"
import { SchemaChange } from "./schema-change.js"
import type { Done, Step } from "./step.js"

const DELETES_PER_TRANSACTION = 10_000

type Transact = <A>(body: (step: Step) => Effect.Effect<A, SqlError>) => Effect.Effect<A, SqlError>

function apply(transact: Transact, statement: DdlStatement): Done {
  switch (statement.kind) {
    case "create database":
      return transact((step) => createDatabase(step, statement))
    case "drop database":
      return transact((step) => dropDatabase(step, statement))
    case "create table":
      return transact((step) => createTable(step, statement))
    case "drop table":
    case "drop view":
      return transact((step) => dropTables(step, statement))
    case "truncate":
      return transact((step) => truncate(step, statement.table))
    case "set tiflash replica":
      return transact((step) => setTiflashReplica(step, statement.table, statement.count))
    case "add column":
      return transact((step) => addColumn(step, statement.table, statement.column))
    case "add index": {
      const { table, key } = statement
      return Effect.uninterruptibleMask((restore) =>
        Effect.flatMap(
          transact((step) => announceIndex(step, table, key)),
          (id) =>
            Effect.onError(restore(transact((step) => fillIndex(step, table, id))), () =>
              Effect.ignoreLogged(transact((step) => withdrawIndex(step, table, id))),
            ),
        ),
      )
    }
  }
}

export const makeStoredDdl: Effect.Effect<DdlService, never, Catalog | Snapshots | Transactions> = Effect.gen(
  function* () {
    const catalog = yield* Catalog
    const snapshots = yield* Snapshots
    const transactions = yield* Transactions

    /** TiDB's garbage collector would do this later. Done at once, it keeps dead rows out of a saved dump. */
    const deleteRows = (id: number): Done => {
      const range = { start: tablePrefix(id), end: prefixNext(tablePrefix(id)) }
      return Stream.unwrapScoped(
        Effect.map(snapshots.open(), (snapshot) => snapshot.scan(range, { keyOnly: true })),
      ).pipe(
        Stream.grouped(DELETES_PER_TRANSACTION),
        Stream.runForEach((pairs) =>
          transactions.run((txn) => Effect.forEach(pairs, ({ key }) => txn.delete(key), { discard: true })),
        ),
      )
    }

    const transactFor =
      (request: DdlRequest): Transact =>
      (body) =>
        Effect.gen(function* () {
          const { result, orphaned } = yield* transactions.run((txn) =>
            Effect.gen(function* () {
              const change = new SchemaChange(txn)
              const result = yield* body({ ...request, change, schema: yield* catalog.at(txn.snapshot) })
              return { result, orphaned: change.orphaned }
            }),
          )
          // The statement has succeeded by now, and rows that stay behind are out of every reader's reach.
          yield* Effect.ignoreLogged(Effect.forEach(orphaned, deleteRows))
          return result
        })

    return {
      run: (request) =>
        Effect.flatMap(
          attempt(() => parseDdl(request.text)),
          (statement) => apply(transactFor(request), statement),
        ),
    }
  },
)

/**
 * DDL that writes the definitions into the meta keys itself. It is for the embedded cluster alone: a TiDB server would
 * neither take part in the change nor expect it.
 */
export const storedDdl: Layer.Layer<Ddl, never, Catalog | Snapshots | Transactions> = Layer.effect(Ddl, makeStoredDdl)
