import { BigInt as BigInts, Effect } from "effect"
import { CorruptData } from "#core/errors"
import { bytesToText } from "#core/values/text"
import { type ReadError, TransactionAborted } from "#tikv/errors"
import type { Snapshot } from "#tikv/read/snapshot"
import type { TransactionsService } from "#tikv/txn/transactions"
import type { StoreError } from "../errors.js"

/** The counters in TiDB's meta keys, each the highest id that anyone has reserved. */
export interface Counters {
  /** Sets all of `keys` to what `raise` makes of the greatest of them, in one step, and gives that. */
  readonly update: (
    keys: ReadonlyArray<Uint8Array>,
    raise: (highest: bigint) => bigint,
  ) => Effect.Effect<bigint, StoreError>
}

/** TiDB writes the counter of an unsigned column as a signed number. */
const readHighest = (snapshot: Snapshot, keys: ReadonlyArray<Uint8Array>): Effect.Effect<bigint, ReadError> =>
  Effect.flatMap(snapshot.batchGet(keys), (values) => {
    const texts = values.map((value) => (value === undefined ? "0" : bytesToText(value)))
    if (!texts.every((text) => /^-?\d{1,20}$/.test(text)))
      return new CorruptData({ message: "An id counter is not a number" })
    return Effect.succeed(texts.map((text) => BigInt.asUintN(64, BigInt(text))).reduce(BigInts.max))
  })

/** Each update is a short transaction of its own, as in TiDB, so ids stay used even if the write is rolled back. */
export const kvCounters = (transactions: TransactionsService): Counters => ({
  update: (keys, raise) =>
    transactions
      .run((txn) =>
        Effect.gen(function* () {
          const highest = yield* readHighest(txn.snapshot, keys)
          const raised = raise(highest)
          if (raised !== highest)
            for (const key of keys) yield* txn.put(key, Buffer.from(String(BigInt.asIntN(64, raised))))
          return raised
        }),
      )
      .pipe(
        Effect.catchTags({
          KeyExists: Effect.die,
          // At worst some ids go unused. The user's own transaction is not in doubt.
          CommitUndetermined: ({ startTs, reason }) =>
            new TransactionAborted({ startTs, reason: `reserving ids got no answer: ${reason}` }),
        }),
      ),
})

/** For a dry run: starts from the stored counters, and changes nothing. */
export const pretendCounters = (snapshot: Snapshot): Counters => ({
  update: (keys, raise) => Effect.map(readHighest(snapshot, keys), raise),
})
