import { Duration, Effect } from "effect"
import type { Snapshot } from "#tikv/read/snapshot"
import type { PassOptions } from "#tikv/txn/passes"
import { chooseSplitKeys } from "#tikv/txn/presplit"
import { Transactions } from "#tikv/txn/transactions"
import type { Catalog } from "../../catalog/catalog.js"
import type { SettingValues } from "../../settings/values.js"
import type { CommitError } from "../errors.js"
import type { WriteProgress } from "../progress.js"
import { totalOf } from "../row-count.js"
import { checkBeforeCommit } from "../schema-check.js"
import type { Sorter } from "../sort/sorter.js"
import type { TableWrite } from "../table-write.js"
import { displace } from "./displace.js"
import type { HeadStart } from "./head-start.js"
import { mutationsOf, reportTakenKey } from "./mutations.js"
import { Survey } from "./survey.js"

/** What a transaction did to one table. A row whose primary key changed counts as one deleted and one inserted. */
export interface TableResult {
  readonly database: string
  readonly table: string
  readonly inserted: number
  readonly updated: number
  readonly deleted: number
}

/** What a commit wrote. */
export interface CommitResult {
  readonly startTs: bigint
  /** Undefined after a dry run, and if there was nothing to write. */
  readonly commitTs: bigint | undefined
  /** The keys of rows and index entries that were written or deleted. */
  readonly keys: number
  /** The size of the keys and values that were written. */
  readonly bytes: number
  /** As TiDB counts them: a row that replaces another counts twice. */
  readonly affectedRows: number
  /** The first AUTO_INCREMENT or AUTO_RANDOM id that was made. */
  readonly firstInsertId: bigint | undefined
  readonly tables: ReadonlyArray<TableResult>
}

/** A transaction whose sinks have all ended. */
export interface Staged {
  readonly snapshot: Snapshot
  readonly settings: SettingValues
  readonly dryRun: boolean
  readonly writes: ReadonlyArray<TableWrite>
  readonly entries: Sorter
  /** Empty, for the rows that replaces displace. */
  readonly removals: Sorter
  readonly headStart: HeadStart
  readonly report: (progress: Omit<WriteProgress, "rows">) => void
}

/** Below this, splitting costs more round trips than it saves, whatever the settings ask for. */
const MIN_SPLIT_BYTES = 1024 * 1024

function resultOf(
  { snapshot, writes, entries }: Staged,
  { keys, bytes }: Survey,
  commitTs: bigint | undefined,
): CommitResult {
  const totals = writes.map((write) => ({ write, ...totalOf(write.changes.values()) }))
  return {
    startTs: snapshot.ts,
    commitTs,
    keys,
    bytes: bytes + entries.takenBytes,
    affectedRows: totals.reduce(
      (sum, { write, removed, changed }) =>
        sum + write.inserted + write.superseded.size + removed + changed - write.unchanged,
      0,
    ),
    firstInsertId: writes.find(({ ids }) => ids.first !== undefined)?.ids.first,
    tables: totals.map(({ write: { target }, added, removed, changed }) => ({
      database: target.table.database.name,
      table: target.table.info.name,
      inserted: added,
      updated: changed,
      deleted: removed,
    })),
  }
}

export const commitStaged = (staged: Staged): Effect.Effect<CommitResult, CommitError, Transactions | Catalog> =>
  Effect.gen(function* () {
    const { snapshot, settings, writes, entries, removals, headStart, report } = staged
    report({ phase: "check", keys: 0 })
    // The stores lock the last rows while the survey runs.
    if (headStart.hasBegun) yield* entries.flush(headStart)
    if (writes.some(({ operation }) => operation === "replace")) yield* displace(yield* entries.runs, writes, removals)
    const runs = [...(yield* entries.runs), ...(yield* removals.runs)]
    const survey = new Survey(writes, staged.dryRun, (keys) => report({ phase: "check", keys }))
    // Without a head start, regions are split by the sample that only a pass gives.
    if (headStart.hasBegun && writes.every(({ needsNoSurvey }) => needsNoSurvey)) survey.takeTotals(entries)
    else yield* survey.run(runs, snapshot)
    if (staged.dryRun) return resultOf(staged, survey, undefined)

    for (const { ids } of writes) yield* ids.settle
    const beforeCommit = (at: Snapshot) => checkBeforeCommit(writes, at)
    const onProgress: PassOptions["onProgress"] = ({ phase, keys }) => report({ phase, keys, totalKeys: survey.keys })
    if (headStart.hasBegun) return resultOf(staged, survey, yield* headStart.commit(runs, beforeCommit, onProgress))
    const splits = settings.regionSplit && survey.bytes >= MIN_SPLIT_BYTES
    const { commitTs } = yield* (yield* Transactions)
      .commit(snapshot, {
        mutations: mutationsOf(runs, writes),
        splitKeys: splits ? chooseSplitKeys(survey.sample, survey.bytes, settings.regionSplitCount) : [],
        beforeCommit,
        concurrency: settings.writeConcurrency || undefined,
        maxLifeMillis: Duration.toMillis(settings.maxWriteTime),
        skipSecondaries: settings.skipCommitSecondaries,
        onProgress,
      })
      .pipe(Effect.catchTag("KeyExists", ({ key }) => reportTakenKey(runs, writes, key)))
    return resultOf(staged, survey, commitTs)
  })
