import type { Stream } from "effect"
import type { Mutation } from "#tikv/txn/mutation"
import type { RowError } from "../errors.js"
import type { Run } from "../sort/merge.js"
import { inSteps } from "../steps.js"
import type { TableWrite } from "../table-write.js"
import { Verdicts } from "./verdicts.js"

const KEYS_PER_STEP = 4096
const BYTES_PER_STEP = 1024 * 1024

/** The transaction's mutations in key order. The stream can be run again. */
export const mutationsOf = (
  runs: ReadonlyArray<Run>,
  writes: ReadonlyArray<TableWrite>,
  { withValues }: { readonly withValues: boolean },
): Stream.Stream<ReadonlyArray<Mutation>, RowError> =>
  inSteps(() => {
    const verdicts = new Verdicts(runs, writes)
    return () => {
      const mutations: Array<Mutation> = []
      for (let keys = 0, bytes = 0; keys < KEYS_PER_STEP && bytes < BYTES_PER_STEP; keys++) {
        if (!verdicts.next()) return { value: mutations, done: true }
        const { op, entry, written } = verdicts
        const hasValue = withValues && (op === "put" || op === "insert")
        if (op !== undefined) mutations.push({ op, key: entry.key, value: hasValue ? written?.value : undefined })
        bytes += entry.size
      }
      return { value: mutations, done: false }
    }
  })
