import { stat } from "node:fs/promises"
import { Clock, Effect, type Scope, Stream } from "effect"
import { InvalidValue } from "#core/errors"
import { Catalog } from "#sql/catalog/catalog"
import type { ClusterServices } from "#sql/cluster"
import { Privileges } from "#sql/privileges/privileges"
import { resolveName } from "#sql/query/table"
import { Settings } from "#sql/settings/settings"
import { WriteProgress } from "#sql/write/progress"
import { ThroughTidb } from "#sql/write/through-tidb/sink"
import { Transaction } from "#sql/write/transaction"
import { Snapshots } from "#tikv/read/snapshot"
import { type Failure, failureJson } from "../failure.js"
import { openInput } from "../load/input.js"
import { type Status, showProgress } from "../progress.js"
import { chooseSource, withCluster } from "../source.js"
import { count, say, seconds } from "../terminal.js"
import type { Flags } from "../usage/commands.js"
import type { Invocation } from "../usage/parse.js"
import { UsageError } from "../usage/usage-error.js"

const PHASES = {
  encode: "sorting",
  check: "checking keys",
  prewrite: "writing",
  commit: "committing",
  rollback: "rolling back",
}

/** Gives the number of rows in the file. */
const load = (path: string, into: string, flags: Flags): Effect.Effect<number, Failure, ClusterServices> =>
  Effect.gen(function* () {
    const settings = yield* Settings
    const name = yield* resolveName(into, settings)
    const schema = yield* (yield* Catalog).at(yield* (yield* Snapshots).openLatest)
    const { database, info } = yield* schema.table(name.database, name.table)
    // Before any message names the table's columns.
    yield* (yield* Privileges).require({ privilege: "INSERT", database: database.name, table: info.name, columns: [] })

    const size =
      path === "-"
        ? 0
        : yield* Effect.promise(() =>
            stat(path).then(
              (file) => file.size,
              () => 0,
            ),
          )
    let bytes = 0
    let rows = 0
    let writing: Status | undefined
    const reading = (): Status => ({
      text: `reading: ${count(rows, "row")}`,
      fraction: size > 0 ? bytes / size : undefined,
    })
    yield* showProgress(() => writing ?? reading())
    const input = yield* openInput(path, info, flags, (read) => {
      bytes += read
    })
    const batches = Stream.tap(input, (batch) => Effect.sync(() => (rows += batch.length)))

    const table = { database: name.database, name: name.table }
    const options = { replace: flags.replace ?? settings.replace }
    if (flags.via === "tidb") return yield* Stream.run(batches, ThroughTidb.into(table, options))
    const write = Transaction.run((txn) => Stream.run(batches, txn.into(table, options)), {
      dryRun: flags["dry-run"] ?? false,
    })
    yield* WriteProgress.observe(({ phase, keys, totalKeys }) => {
      if (phase !== "encode")
        writing = { text: `${PHASES[phase]}: ${count(keys, "key")}`, fraction: totalKeys && keys / totalKeys }
    })(write)
    return rows
  }).pipe(Effect.scoped)

export const loadCommand = ({ operands: [path], flags }: Invocation): Effect.Effect<void, Failure, Scope.Scope> =>
  Effect.gen(function* () {
    const { into, format = "table" } = flags
    const refuse = (message: string) => Effect.fail(new UsageError(message))
    if (into === undefined) return yield* refuse("Name the table with --into DB.TABLE")
    if (format !== "table" && format !== "json")
      return yield* refuse(`--format is for the report (table or json); --input-format ${format} says what the file is`)
    if (flags.via === "tidb" && flags["dry-run"]) return yield* refuse("--dry-run cannot be used with --via tidb")
    const source = yield* chooseSource(flags)
    if (flags.via === "tidb" && source.dump !== undefined) return yield* refuse("--via tidb works only with --pd")

    const startedAt = yield* Clock.currentTimeMillis
    const rows = yield* withCluster(source, load(path!, into, flags)).pipe(
      // The rows of a text file go by their lines.
      Effect.mapError((failure) =>
        failure instanceof InvalidValue ? { _tag: failure._tag, message: `${path}: ${failure.message}` } : failure,
      ),
      Effect.tapError((failure) =>
        Effect.sync(() => format === "json" && process.stdout.write(`{"error":${failureJson(failure)}}\n`)),
      ),
    )
    const took = seconds((yield* Clock.currentTimeMillis) - startedAt)
    if (format === "json")
      process.stdout.write(`${JSON.stringify({ table: into, rows, written: !flags["dry-run"] })}\n`)
    else if (flags["dry-run"]) say(`${count(rows, "row")} would load into ${into}; nothing was written`)
    else say(`Loaded ${count(rows, "row")} into ${into} (${took})`)
  })
