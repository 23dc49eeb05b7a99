/** The driver's part of a write: the checks, the table locks, the primary key with its heartbeat, and the commit. */
import { Duration, Effect } from "effect"
import { concatBytes, toHex } from "#core/codec/bytes"
import { tablePrefix } from "#core/codec/table-key"
import { InvalidQuery, Unsupported } from "#core/errors"
import { physicalIds } from "#core/model/table"
import { Privileges } from "#sql/privileges/privileges"
import { Settings } from "#sql/settings/settings"
import type { SettingValues } from "#sql/settings/values"
import { TableLocked } from "#sql/write/errors"
import { requirePrivileges } from "#sql/write/open-tables"
import { type RowChanges, totalOf, updateRowCounts } from "#sql/write/row-count"
import { checkBeforeCommit } from "#sql/write/schema-check"
import { lockTable } from "#sql/write/table-lock"
import type { WriteTarget } from "#sql/write/target"
import { type Snapshot, Snapshots } from "#tikv/read/snapshot"
import { chooseSplitKeys } from "#tikv/txn/presplit"
import { type Primary, Transactions } from "#tikv/txn/transactions"
import type { Step } from "../catalog.js"
import {
  type OutcomeJson,
  openTargets,
  snapshotAtStart,
  type TaskRequest,
  type TransactionJson,
  transactionId,
  type WriteRequest,
} from "./job.js"
import type { Report } from "./locks.js"
import { uniqueKeysOf } from "./replace.js"

/** Below this, splitting costs more round trips than it saves. */
const MIN_SPLIT_BYTES = 1024 * 1024

interface LockedTarget {
  readonly target: WriteTarget
  readonly holdsLock: boolean
}

export interface OpenWrite {
  readonly targets: ReadonlyArray<LockedTarget>
  readonly primary: Primary
  readonly begun: {
    readonly transaction: TransactionJson
    /** For each target, the rounds of its replace. */
    readonly rounds: ReadonlyArray<number>
    readonly skipSecondaries: boolean
  }
}

/** Refuses what the settings do not allow. */
export const checkWrite = ({ kind }: Pick<WriteRequest, "kind">): Step<SettingValues> =>
  Effect.tap(Settings, ({ allowSparkSqlWrites, staleRead }) => {
    if (staleRead !== undefined) {
      return new Unsupported({ construct: "a write while stale_read is set", advice: "Set it on the read alone" })
    }
    if (kind === "append" || allowSparkSqlWrites) return Effect.void
    const message = "Writes from Spark SQL are turned off; set spark.tispark.write.allow_spark_sql to true"
    return new InvalidQuery({ message })
  })

const checkTargets = (request: WriteRequest, targets: ReadonlyArray<WriteTarget>, replaces: boolean): Step<void> =>
  Effect.gen(function* () {
    for (const [position, { table, name }] of targets.entries()) {
      if (targets.findIndex((other) => other.name === name) < position) {
        return yield* new InvalidQuery({ message: `${name} is in the write twice; make a union of its rows` })
      }
      // A row has many keys in such an index, and a round of a replace shuffles it by one.
      if (replaces && table.info.indexes.some(({ unique, multiValued }) => unique && multiValued)) {
        const construct = `a replace from Spark into ${name}, which has a unique multi-valued index`
        return yield* new Unsupported({ construct, advice: "Use tistream load --replace" })
      }
      const operation = request.kind === "delete" ? "delete" : replaces ? "replace" : "append"
      yield* requirePrivileges(yield* Privileges, table, operation, request.targets[position]!.columns)
    }
  })

const locked = (target: WriteTarget, { skipTableLock }: SettingValues): Step<LockedTarget> =>
  Effect.gen(function* () {
    const holdsLock = !skipTableLock && (yield* lockTable(target))
    if (!holdsLock && target.table.info.lock !== undefined) return yield* new TableLocked({ table: target.name })
    return { target, holdsLock }
  })

/**
 * The primary is no row's key, so no task ever has to treat one of its keys differently. It sorts before the table's
 * indexes and rows, where nothing reads, and is only locked, so it leaves no value behind.
 */
const primaryKeyOf = ({ table }: WriteTarget, startTs: bigint): Uint8Array =>
  concatBytes(tablePrefix(table.info.id), Buffer.from(`_d${startTs}`))

/** The driver hands each of PD's timestamps to at most one write, which is what a claim stands for. */
const startingAt = (startTs: string | null): Step<Snapshot> =>
  startTs === null
    ? Effect.flatMap(Snapshots, (snapshots) => snapshots.openLatest)
    : Effect.map(snapshotAtStart(startTs), (snapshot) => ({ ...snapshot, claim: () => true }))

/** Closing the scope before the commit rolls back. */
export const begin = (request: WriteRequest & { readonly startTs: string | null }): Step<OpenWrite> =>
  Effect.gen(function* () {
    const settings = yield* checkWrite(request)
    const replaces = settings.replace && request.kind !== "delete"
    const snapshot = yield* startingAt(request.startTs)
    const opened = yield* openTargets(request, snapshot)
    yield* checkTargets(request, opened, replaces)
    const targets = yield* Effect.forEach(opened, (target) => locked(target, settings))
    const key = primaryKeyOf(opened[0]!, snapshot.ts)
    const maxLifeMillis = Duration.toMillis(settings.maxWriteTime)
    const primary = yield* (yield* Transactions).lockPrimary(snapshot, { op: "lock", key }, { maxLifeMillis })
    const begun = {
      transaction: { startTs: String(snapshot.ts), primary: toHex(key) },
      rounds: opened.map(({ table }) => (replaces ? uniqueKeysOf(table.info).length : 0)),
      skipSecondaries: settings.skipCommitSecondaries,
    }
    return { targets, primary, begun }
  })

/** `keys`, in base64, lie at about equal distances among the write's `bytes`. */
export const prepareRegions = (keys: ReadonlyArray<string>, bytes: number): Step<void> =>
  Effect.gen(function* () {
    const { regionSplit, regionSplitCount } = yield* Settings
    if (!regionSplit || bytes < MIN_SPLIT_BYTES || keys.length === 0) return
    const sample = keys.map((key) => Buffer.from(key, "base64"))
    yield* (yield* Transactions).presplit(chooseSplitKeys(sample, bytes, regionSplitCount))
  })

function changesOf({ table }: WriteTarget, reports: ReadonlyArray<Report>): Map<number, RowChanges> {
  const own = new Set(physicalIds(table.info))
  const changes = new Map<number, RowChanges>()
  for (const [id, some] of reports.flat()) {
    if (own.has(id)) changes.set(id, changes.has(id) ? totalOf([changes.get(id)!, some]) : some)
  }
  return changes
}

export const commit = ({ targets, primary }: OpenWrite, reports: ReadonlyArray<Report>): Step<OutcomeJson> =>
  Effect.gen(function* () {
    const commitTs = yield* primary.commit((at) => checkBeforeCommit(targets, at))
    for (const { target } of targets) yield* updateRowCounts(target, changesOf(target, reports))
    return { commitTs: String(commitTs) }
  })

/** Any worker can do this. A transaction that has not committed is rolled back, so the answer is final. */
export const settle = ({ transaction }: TaskRequest): Step<OutcomeJson> =>
  Effect.gen(function* () {
    const outcome = yield* (yield* Transactions).outcome(transactionId(transaction))
    return outcome._tag === "Committed" ? { commitTs: String(outcome.commitTs) } : {}
  })
