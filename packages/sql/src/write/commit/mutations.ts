import { Effect, Option, Stream } from "effect"
import { equalBytes } from "#core/codec/bytes"
import type { Mutations } from "#tikv/txn/batches"
import type { Mutation } from "#tikv/txn/mutation"
import { PlacedMutations } from "#tikv/txn/placed"
import { attemptRows } from "../attempt-rows.js"
import { duplicateKeyError } from "../duplicate-key.js"
import type { RowError } from "../errors.js"
import type { Run } from "../sort/merge.js"
import { passOver } from "../sort/pass.js"
import type { TableWrite } from "../table-write.js"
import { type Verdict, Verdicts } from "./verdict.js"

const FIRST_STEP_KEYS = 256
const KEYS_PER_STEP = 4096
const BYTES_PER_STEP = 1024 * 1024

/** The transaction's mutations in key order. The stream can be run again. */
export const mutationsOf = (
  runs: ReadonlyArray<Run>,
  writes: ReadonlyArray<TableWrite>,
  only?: ((verdict: Verdict) => boolean) | undefined,
): Mutations<RowError> =>
  passOver(runs, (merge) => {
    const verdicts = new Verdicts(merge, writes)
    // Room for a full step would cost a small write more than its keys do.
    let most = FIRST_STEP_KEYS / 2
    return () => {
      most = Math.min(KEYS_PER_STEP, most * 2)
      const mutations = new PlacedMutations(most)
      for (let keys = 0, bytes = 0; keys < most && bytes < BYTES_PER_STEP; keys++) {
        const verdict = verdicts.next()
        if (verdict === undefined) break
        const { op, entry, written } = verdict
        bytes += entry.size
        if (op === undefined || (only !== undefined && !only(verdict))) continue
        const { block, keyStart, valueStart, end } = written ?? entry
        mutations.add(op, block.view, keyStart, valueStart, end)
      }
      return mutations
    }
  })

export const findMutation = (
  mutations: Mutations<RowError>,
  isWanted: (mutation: Mutation) => boolean,
): Effect.Effect<Option.Option<Mutation>, RowError> =>
  mutations.pipe(
    Stream.filterMap((list) => {
      for (let at = 0; at < list.length; at++) if (isWanted(list.at(at)!)) return Option.some(list.at(at)!)
      return Option.none()
    }),
    Stream.runHead,
  )

/** The store names only the key, which holds no readable text; the value that was to be written does. */
export const reportTakenKey = (
  runs: ReadonlyArray<Run>,
  writes: ReadonlyArray<TableWrite>,
  key: Uint8Array,
): Effect.Effect<never, RowError> =>
  findMutation(mutationsOf(runs, writes), (mutation) => equalBytes(mutation.key, key)).pipe(
    Effect.flatMap((found) =>
      attemptRows((): never => {
        const targets = writes.map(({ target }) => target)
        throw duplicateKeyError(targets, key, Option.getOrUndefined(found)?.value, { zone: writes[0]?.zone })
      }),
    ),
  )
