/**
 * REPLACE, row after row, comes to this: a row of the input stays if it is the last to hold each of its unique keys,
 * and a stored row goes if any row of the input, staying or not, holds one of its unique keys.
 */
import { Effect, Stream } from "effect"
import type { ReadError } from "#tikv/errors"
import { EntryKind } from "../entry.js"
import type { RowError } from "../errors.js"
import type { Entry } from "../sort/block.js"
import type { Run } from "../sort/merge.js"
import { passOver } from "../sort/pass.js"
import type { Sorter } from "../sort/sorter.js"
import { rowsHolding } from "../stored-rows.js"
import type { TableWrite } from "../table-write.js"

const ENTRIES_PER_STEP = 16_384
const KEYS_PER_LOOKUP = 1024
const LOOKUPS_AT_ONCE = 4

interface Claims {
  readonly write: TableWrite
  readonly keys: ReadonlyArray<Uint8Array>
}

/** Marks the superseded rows, and gives each unique key once. */
const claimedKeys = (runs: ReadonlyArray<Run>, writes: ReadonlyArray<TableWrite>): Stream.Stream<Claims, RowError> =>
  passOver(runs, (merge) => {
    let previous: Entry | undefined
    return () => {
      const keys = writes.map((): Array<Uint8Array> => [])
      for (let read = 0, found = 0; read < ENTRIES_PER_STEP && found < KEYS_PER_LOOKUP; read++) {
        const entry = merge.next()
        if (entry === undefined) break
        const write = writes[entry.table]!
        if (entry.kind !== EntryKind.unique || write.operation !== "replace") continue
        if (previous?.sharesKey(entry.block, entry.at)) {
          write.superseded.add(previous.sequence)
        } else {
          keys[entry.table]!.push(entry.key)
          found++
        }
        previous = entry
      }
      const claims = writes.map((write, i) => ({ write, keys: keys[i]! }))
      return claims.filter((each) => each.keys.length > 0)
    }
  }).pipe(Stream.flattenIterables)

/** Finds what the replaces displace. The entries that remove stored rows go to `removals`. */
export const displace = (
  runs: ReadonlyArray<Run>,
  writes: ReadonlyArray<TableWrite>,
  removals: Sorter,
): Effect.Effect<void, RowError | ReadError> =>
  claimedKeys(runs, writes).pipe(
    Stream.mapEffect(
      ({ write, keys }) => Effect.map(rowsHolding(write.target, keys), (stored) => ({ write, stored })),
      {
        concurrency: LOOKUPS_AT_ONCE,
      },
    ),
    Stream.runForEach(({ write, stored }) =>
      Effect.zipRight(write.encoder.remove(stored, write.sinkFor(removals, 0).add, true), removals.spill()),
    ),
  )
