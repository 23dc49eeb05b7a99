import { Effect, Option, Stream } from "effect"
import { equalBytes } from "#core/codec/bytes"
import type { Mutation } from "#tikv/txn/mutation"
import { duplicateKeyError } from "../duplicate-key.js"
import type { RowError } from "../errors.js"
import type { Run } from "../sort/merge.js"
import { attemptRows, inSteps } from "../steps.js"
import type { TableWrite } from "../table-write.js"
import { Verdicts } from "./verdicts.js"

const KEYS_PER_STEP = 4096
const BYTES_PER_STEP = 1024 * 1024

/** The transaction's mutations in key order. The stream can be run again. */
export const mutationsOf = (
  runs: ReadonlyArray<Run>,
  writes: ReadonlyArray<TableWrite>,
  { withValues, only }: { readonly withValues: boolean; readonly only?: ((verdicts: Verdicts) => boolean) | undefined },
): Stream.Stream<ReadonlyArray<Mutation>, RowError> =>
  inSteps(() => {
    const verdicts = new Verdicts(runs, writes)
    return () => {
      const mutations: Array<Mutation> = []
      for (let keys = 0, bytes = 0; keys < KEYS_PER_STEP && bytes < BYTES_PER_STEP; keys++) {
        if (!verdicts.next()) return { value: mutations, done: true }
        const { op, entry, written } = verdicts
        const hasValue = withValues && (op === "put" || op === "insert")
        if (op !== undefined && (only === undefined || only(verdicts)))
          mutations.push({ op, key: entry.key, value: hasValue ? written?.value : undefined })
        bytes += entry.size
      }
      return { value: mutations, done: false }
    }
  })

/** The store names only the key, which holds no readable text; the value that was to be written does. */
export const reportTakenKey = (
  runs: ReadonlyArray<Run>,
  writes: ReadonlyArray<TableWrite>,
  key: Uint8Array,
): Effect.Effect<never, RowError> =>
  mutationsOf(runs, writes, { withValues: true }).pipe(
    Stream.filterMap((mutations) => Option.fromNullable(mutations.find((mutation) => equalBytes(mutation.key, key)))),
    Stream.runHead,
    Effect.flatMap((found) =>
      attemptRows((): never => {
        const targets = writes.map(({ target }) => target)
        throw duplicateKeyError(targets, key, Option.getOrUndefined(found)?.value, { zone: writes[0]?.zone })
      }),
    ),
  )
