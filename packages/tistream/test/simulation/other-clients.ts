import { Effect } from "effect"
import type { OtherClientOptions, Write } from "tistream/testing"
import { TableCodec } from "#core/codec/table-codec"
import { recordKey } from "#core/codec/table-key"
import type { TableInfo } from "#core/model/table"
import type { WriteRecord } from "./history.js"
import type { World } from "./world.js"
import { drawTransfer } from "./writes.js"

/** The row and index keys that TiDB would write to change these balances. */
function transferWrites(
  accounts: TableInfo,
  changes: ReturnType<typeof drawTransfer>["changes"],
): OtherClientOptions["writes"] {
  const codec = new TableCodec(accounts)
  const index = accounts.indexes.find(({ name }) => name === "by_balance")!
  const partitions = accounts.partitioning!.definitions
  return (read) =>
    changes.flatMap(([id, change]): Array<Write> => {
      const [handle, partition] = [BigInt(id), partitions[id % partitions.length]!.id]
      const key = recordKey(partition, handle)
      const before = codec.decodeRow(handle, read(key)!)
      const after = [handle, (before[1] as bigint) + BigInt(change)]
      const entry = codec.indexEntry(index, after, handle, partition)
      return [
        [key, codec.encodeRow(after)],
        [codec.indexEntry(index, before, handle, partition).key, null],
        [entry.key, entry.value],
      ]
    })
}

/** A transfer by another client, which takes its time between steps and may die after any of them. */
export const foreignTransfer = ({ bank, cluster, dice, history }: World) =>
  Effect.gen(function* () {
    const { changes, apply } = drawTransfer(dice)
    const mode = dice.pick(["optimistic", "pessimistic", "async", "onePhase"])
    const txn = yield* cluster.otherClient({ mode, writes: transferWrites(bank.tables.accounts.info, changes) })
    const record: WriteRecord = { name: `${mode} transfer`, startTs: txn.startTs, apply, reported: "failed" }
    history.writes.push(record)
    const noteOutcome = Effect.map(txn.committedAt, (commitTs) => {
      record.reported = commitTs ?? record.reported
    })
    const prewrites = ["prewritePrimary", "prewriteSecondaries"] as const
    const order = dice.chance(0.5) ? prewrites : prewrites.toReversed()
    const steps = (["lock", ...order, "commitPrimary", "commit"] as const).slice(0, dice.between(1, 6))
    for (const step of steps) {
      yield* Effect.zipRight(Effect.asVoid(txn[step]), noteOutcome)
      yield* Effect.sleep(dice.scale(4000))
    }
    history.count(`${mode} client: ${steps.at(-1) === "commit" ? "commits" : `dies after ${steps.at(-1)}`}`)
  }).pipe(Effect.catchTag("OtherClientFailed", () => Effect.void))
