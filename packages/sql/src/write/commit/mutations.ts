import { Effect, Option, Stream } from "effect"
import { equalBytes } from "#core/codec/bytes"
import type { Indexed } from "#tikv/keys"
import type { Mutations } from "#tikv/txn/batches"
import type { Mutation } from "#tikv/txn/mutation"
import { duplicateKeyError } from "../duplicate-key.js"
import type { RowError } from "../errors.js"
import { type Block, Entry } from "../sort/block.js"
import type { Run } from "../sort/merge.js"
import { attemptRows, inSteps } from "../steps.js"
import type { TableWrite } from "../table-write.js"
import { Verdicts } from "./verdicts.js"

const KEYS_PER_STEP = 4096
const BYTES_PER_STEP = 1024 * 1024

/** Holds only where its mutations lie. Objects that are made as they are read die young, which costs far less. */
class MutationList implements Indexed<Mutation> {
  private readonly ops: Array<Mutation["op"]> = []
  private readonly blocks: Array<Block> = []
  private readonly places: Array<number> = []

  constructor(private readonly withValues: boolean) {}

  get length(): number {
    return this.ops.length
  }

  add(op: Mutation["op"], { block, at }: Entry): void {
    this.ops.push(op)
    this.blocks.push(block)
    this.places.push(at)
  }

  at(index: number): Mutation {
    const op = this.ops[index]!
    const entry = new Entry(this.blocks[index]!, this.places[index]!)
    const hasValue = this.withValues && (op === "put" || op === "insert")
    return { op, key: entry.key, value: hasValue ? entry.value : undefined }
  }
}

/** The transaction's mutations in key order. The stream can be run again. */
export const mutationsOf = (
  runs: ReadonlyArray<Run>,
  writes: ReadonlyArray<TableWrite>,
  { withValues, only }: { readonly withValues: boolean; readonly only?: ((verdicts: Verdicts) => boolean) | undefined },
): Mutations<RowError> =>
  inSteps(() => {
    const verdicts = new Verdicts(runs, writes)
    return () => {
      const mutations = new MutationList(withValues)
      for (let keys = 0, bytes = 0; keys < KEYS_PER_STEP && bytes < BYTES_PER_STEP; keys++) {
        if (!verdicts.next()) return { value: mutations, done: true }
        const { op, entry, written } = verdicts
        if (op !== undefined && (only === undefined || only(verdicts))) mutations.add(op, written ?? entry)
        bytes += entry.size
      }
      return { value: mutations, done: false }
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
  findMutation(mutationsOf(runs, writes, { withValues: true }), (mutation) => equalBytes(mutation.key, key)).pipe(
    Effect.flatMap((found) =>
      attemptRows((): never => {
        const targets = writes.map(({ target }) => target)
        throw duplicateKeyError(targets, key, Option.getOrUndefined(found)?.value, { zone: writes[0]?.zone })
      }),
    ),
  )
