// A read that knows which keys the other sides of its joins have.
import { Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { kindOf } from "#core/types/types"
import { leadsAKey } from "../plan/join-keys.js"
import type { KeyFilter, Read } from "../plan/plan.js"
import { requestOf } from "../plan/requests.js"
import { outputOf } from "../plan/traverse.js"
import { attempt, type ThrownError } from "../read/attempt.js"
import { prepareRead, type ReadError, type ReadPlan } from "../read/read.js"
import { nextTurn } from "../read/turns.js"
import type { KeySet } from "./key-set.js"

export interface Narrowing {
  readonly filter: KeyFilter
  readonly keys: KeySet
}

/** Reading a key's range costs about as much as scanning this many rows. */
const ROWS_PER_SEEK = 8
/** Taken for the size of a table without statistics. */
const GUESSED_ROWS = 500_000

/** A store tests each row against a list of up to this many keys. Longer lists are applied here. */
const SHORT_LIST = 32

/** Keys are planned and sent in batches, which keeps requests small and the event loop free. */
const KEYS_PER_BATCH = 4096
const BATCHES_AT_ONCE = 4

function seeks(plan: ReadPlan, list: Expr): boolean {
  const { rangeConditions } = plan.access._tag === "IndexLookup" ? plan.access.handles : plan
  const sizeOf = (condition: Expr): number => (condition._tag === "Call" ? condition.args.length : 0)
  return rangeConditions.some((condition) => sizeOf(condition) === sizeOf(list))
}

/** Tells the stores as much of the keys as pays: ranges to seek, a short list to test, or the least and the greatest. */
export function readNarrowed(
  read: Read,
  narrowings: ReadonlyArray<Narrowing>,
  environment: Environment,
  run: (plan: ReadPlan) => Stream.Stream<RowChunk, ReadError>,
): Stream.Stream<RowChunk, ReadError> {
  if (narrowings.some(({ keys }) => keys.size === 0)) return Stream.empty
  const isShort = ({ keys }: Narrowing): boolean => keys.size <= SHORT_LIST
  const fewestFirst = narrowings.toSorted((a, b) => a.keys.size - b.keys.size)
  const seek = fewestFirst.find(
    ({ filter, keys }) =>
      leadsAKey(read, filter.column) &&
      keys.size <= (filter.tableRows ?? GUESSED_ROWS) / ROWS_PER_SEEK &&
      (keys.size <= KEYS_PER_BATCH || read.order === undefined),
  )
  const cheapConditions = (narrowing: Narrowing): Array<Expr> => {
    const { filter, keys } = narrowing
    if (isShort(narrowing)) return [keys.listCondition(filter.column)]
    return leadsAKey(read, filter.column) ? keys.rangeConditions(filter.column) : []
  }
  const prepare = (list?: Expr): Effect.Effect<ReadPlan, ThrownError> =>
    attempt(() => fewestFirst.filter((narrowing) => !list || narrowing !== seek).flatMap(cheapConditions)).pipe(
      Effect.map((conditions) => [...(list ? [list] : []), ...(read.filters ?? []), ...conditions]),
      Effect.flatMap((filters) => prepareRead(read.source, requestOf({ ...read, filters }, environment))),
    )
  const scanning = thinned(read, fewestFirst, Stream.unwrap(Effect.map(prepare(), run)))
  if (seek === undefined || isShort(seek)) return scanning

  const batch = (at: number): Effect.Effect<Expr, ThrownError> =>
    attempt(() => seek.keys.listCondition(seek.filter.column, at * KEYS_PER_BATCH, (at + 1) * KEYS_PER_BATCH))
  return Stream.unwrap(
    Effect.gen(function* () {
      const list = yield* batch(0)
      const first = yield* prepare(list)
      if (!seeks(first, list)) return scanning
      const runBatch = (at: number): Stream.Stream<RowChunk, ReadError> =>
        at === 0
          ? run(first)
          : Stream.unwrap(Effect.map(Effect.flatMap(Effect.zipRight(nextTurn, batch(at)), prepare), run))
      const batches = Stream.range(0, Math.ceil(seek.keys.size / KEYS_PER_BATCH) - 1)
      const others = fewestFirst.filter((narrowing) => narrowing !== seek)
      return thinned(read, others, Stream.flatMap(batches, runBatch, { concurrency: BATCHES_AT_ONCE }))
    }),
  )
}

/** Drops the rows whose keys the store could not be told to skip. */
function thinned<E>(
  read: Read,
  narrowings: ReadonlyArray<Narrowing>,
  chunks: Stream.Stream<RowChunk, E>,
): Stream.Stream<RowChunk, E> {
  const tests = narrowings.flatMap(({ filter: { column }, keys }) => {
    const given =
      read.aggregate?.keys.find(({ value }) => value._tag === "Column" && value.id === column.id)?.column ?? column
    const position = outputOf(read).findIndex(({ id }) => id === given.id)
    return position < 0 ? [] : [(chunk: RowChunk) => keys.thin(chunk, position)]
  })
  if (tests.length === 0) return chunks
  return Stream.filter(
    Stream.map(chunks, (chunk) => tests.reduce((rest, thin) => thin(rest), chunk)),
    ({ length }) => length > 0,
  )
}

/**
 * The most keys that are taken out of DuckDB. Only integers are surely distinct from batch to batch: two texts may
 * be equal by their collation, and would then find their rows twice.
 */
export const mostKeys = ({ type }: ColumnRef): number => (kindOf(type) === "integer" ? 1_000_000 : KEYS_PER_BATCH)
