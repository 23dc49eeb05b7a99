import { Effect, Scope } from "effect"
import type { Environment } from "#core/expr/environment"
import { TimeZone } from "#core/values/time-zone"
import { Transactions } from "#tikv/txn/transactions"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import type { Privilege, Privileges } from "../privileges/privileges.js"
import type { SettingValues } from "../settings/values.js"
import type { Tidb } from "../tidb/tidb.js"
import { attemptRows } from "./attempt-rows.js"
import { TableLocked, type TableWriteError } from "./errors.js"
import { AutoIds } from "./ids/auto-ids.js"
import { kvCounters, pretendCounters } from "./ids/counters.js"
import { TableEncoder } from "./table-encoder.js"
import { lockTable } from "./table-lock.js"
import { fullTableName, type TableNameInput } from "./table-name.js"
import { type Operation, TableWrite } from "./table-write.js"
import { openTarget, type WriteTarget } from "./target.js"

/** A table by its name, or as the transaction's `schema` gave it. */
export type TableReference = TableNameInput | CatalogTable

const PRIVILEGES: Readonly<Record<Operation, ReadonlyArray<Privilege>>> = {
  append: ["INSERT"],
  replace: ["INSERT", "DELETE"],
  delete: ["DELETE"],
  update: ["UPDATE"],
}

export const requirePrivileges = (
  privileges: Privileges["Type"],
  { database, info }: CatalogTable,
  operation: Operation,
  columns: ReadonlyArray<string>,
): Effect.Effect<void, TableWriteError> =>
  Effect.forEach(
    PRIVILEGES[operation],
    (privilege) =>
      privileges.require({
        privilege,
        database: database.name,
        table: info.name,
        columns: privilege === "DELETE" ? [] : columns,
      }),
    { discard: true },
  )

/** The tables that a transaction has opened for writing. */
export class OpenTables {
  readonly writes: Array<TableWrite> = []

  constructor(
    private readonly schema: SchemaView,
    private readonly clock: Pick<Environment, "now" | "random">,
    private readonly dryRun: boolean,
    /** Holds the table locks. */
    private readonly lockScope: Scope.Scope,
  ) {}

  /** Always from this transaction's schema, whichever one a `CatalogTable` came from. */
  find(table: TableReference, settings: SettingValues): Effect.Effect<CatalogTable, TableWriteError> {
    const { schema } = this
    if (typeof table !== "string" && "info" in table) return schema.tableWithId(table.database.id, table.info.id)
    return Effect.flatMap(
      attemptRows(() => fullTableName(table, settings.database)),
      ({ database, name }) => schema.table(database, name),
    )
  }

  /** Readies a table for one sink, and gives that sink's own encoder. */
  open(
    table: CatalogTable,
    operation: Operation,
    settings: SettingValues,
  ): Effect.Effect<
    { readonly write: TableWrite; readonly encoder: TableEncoder },
    TableWriteError,
    Transactions | Tidb
  > {
    return Effect.gen(this, function* () {
      const known = this.writes.find(({ target }) => target.table.info.id === table.info.id)
      if (known !== undefined) yield* known.continueWith(operation)
      // No operation that removes rows may follow one that does not, so the first target serves them all.
      const target = known?.target ?? (yield* openTarget(this.schema, table, { removesRows: operation !== "append" }))
      const counters = this.dryRun ? pretendCounters(this.schema.snapshot) : kvCounters(yield* Transactions)
      const ids = known?.ids ?? new AutoIds(target, counters)
      const timeZone = yield* attemptRows(() => TimeZone.parse(settings.timeZone ?? "UTC"))
      const encoder = yield* TableEncoder.make(target, { ...this.clock, timeZone }, ids)
      if (known !== undefined) return { write: known, encoder }
      const write = new TableWrite(
        this.writes.length,
        target,
        operation,
        encoder,
        timeZone,
        ids,
        yield* this.lock(target, settings),
      )
      this.writes.push(write)
      return { write, encoder }
    })
  }

  private lock(target: WriteTarget, settings: SettingValues): Effect.Effect<boolean, TableWriteError, Tidb> {
    const taken =
      this.dryRun || settings.skipTableLock ? Effect.succeed(false) : Scope.extend(lockTable(target), this.lockScope)
    return Effect.tap(taken, (holdsLock) =>
      holdsLock || target.table.info.lock === undefined ? Effect.void : new TableLocked({ table: target.name }),
    )
  }
}
