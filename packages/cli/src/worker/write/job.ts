/** What the driver and the executors both know of a write. */
import { Effect } from "effect"
import { Catalog } from "#sql/catalog/catalog"
import { Settings } from "#sql/settings/settings"
import { openTarget, type WriteTarget } from "#sql/write/target"
import { type Snapshot, Snapshots } from "#tikv/read/snapshot"
import type { Outcome, TxnId } from "#tikv/txn/txn-status"
import type { Step } from "../catalog.js"
import type { ClusterRequest, TableName } from "../requests.js"

export interface TargetSpec {
  readonly table: TableName
  /** The names of the input's columns, by position. */
  readonly columns: ReadonlyArray<string>
}

export interface WriteRequest extends ClusterRequest {
  /** An append comes from a DataFrame, and the others from SQL. */
  readonly kind: "append" | "insert" | "delete"
  readonly targets: ReadonlyArray<TargetSpec>
}

export interface TransactionJson {
  readonly startTs: string
  /** In hexadecimal. */
  readonly primary: string
}

export interface TaskRequest extends WriteRequest {
  readonly transaction: TransactionJson
}

/** Without a commit timestamp, the transaction was rolled back. */
export interface OutcomeJson {
  readonly commitTs?: string
}

export const transactionId = ({ startTs, primary }: TransactionJson): TxnId => ({
  startTs: BigInt(startTs),
  primary: Buffer.from(primary, "hex"),
})

export const outcomeOf = ({ commitTs }: OutcomeJson): Outcome =>
  commitTs === undefined ? { _tag: "RolledBack" } : { _tag: "Committed", commitTs: BigInt(commitTs) }

/** Whatever the settings say of reads, a write must see exactly what was committed before it began. */
export const snapshotAtStart = (startTs: string): Step<Snapshot> =>
  Effect.flatMap(Snapshots, (snapshots) =>
    snapshots.open({ ts: BigInt(startTs), isolation: "SI", replicas: ["leader"], stale: false }),
  )

export const openTargets = (request: WriteRequest, snapshot: Snapshot): Step<ReadonlyArray<WriteTarget>> =>
  Effect.gen(function* () {
    const schema = yield* (yield* Catalog).at(snapshot)
    const removesRows = request.kind === "delete" || (yield* Settings).replace
    return yield* Effect.forEach(request.targets, ({ table: { database, name } }) =>
      Effect.flatMap(schema.table(database, name), (table) => openTarget(schema, table, { removesRows })),
    )
  })

export const targetsOfTask = (request: TaskRequest): Step<ReadonlyArray<WriteTarget>> =>
  Effect.flatMap(snapshotAtStart(request.transaction.startTs), (snapshot) => openTargets(request, snapshot))
