import { Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import type { KeyFilter, Read } from "../plan/plan.js"
import { requestOf } from "../plan/requests.js"
import { outputOf } from "../plan/traverse.js"
import { attempt, type ThrownError } from "../read/attempt.js"
import { prepareRead, type ReadPlan } from "../read/read.js"
import type { KeySet } from "./key-set.js"

export interface Narrowing {
  readonly filter: KeyFilter
  readonly keys: KeySet
}

/** A list this short is worth testing on every row in the store. */
const SHORT_LIST = 8
/** A longer one is sent only as key ranges, each of which costs about as much as scanning this many rows. */
const ROWS_PER_SEEK = 12
const MAX_RANGES = 500_000

/** The most keys that are taken out of DuckDB to narrow a read. */
export const MAX_KEYS = 2_000_000

function leadsAKey({ source, columns }: Read, { id }: ColumnRef): boolean {
  const { handle, indexes } = source.table.info
  const stored = columns.find(({ column }) => column.id === id)?.value
  const leaders = [
    handle._tag === "Integer" ? handle.column : undefined,
    ...indexes.map((index) => index.columns[0]?.column),
  ]
  return leaders.some((leader) => leader?.id === stored)
}

/** Plans a read with as much of its join keys as pays: the keys themselves, or else their range. */
export const prepareNarrowed = (
  read: Read,
  narrowings: ReadonlyArray<Narrowing>,
  environment: Environment,
): Effect.Effect<ReadPlan, ThrownError> =>
  Effect.gen(function* () {
    const prepare = (conditions: ReadonlyArray<Expr>): Effect.Effect<ReadPlan, ThrownError> =>
      prepareRead(read.source, requestOf({ ...read, filters: [...(read.filters ?? []), ...conditions] }, environment))
    const cheapConditions = (list: ReadonlyArray<Narrowing>): Effect.Effect<Array<Expr>, ThrownError> =>
      attempt(() =>
        list.flatMap(({ filter: { column }, keys }) =>
          keys.size <= SHORT_LIST
            ? [keys.listCondition(column)]
            : leadsAKey(read, column)
              ? keys.rangeConditions(column)
              : [],
        ),
      )
    const [seek] = narrowings
      .filter(({ filter, keys }) => keys.size > SHORT_LIST && leadsAKey(read, filter.column))
      .filter(({ filter, keys }) => keys.size <= Math.min(MAX_RANGES, (filter.tableRows ?? 1_000_000) / ROWS_PER_SEEK))
      .toSorted((a, b) => a.keys.size - b.keys.size)
    if (seek) {
      const list = yield* attempt(() => seek.keys.listCondition(seek.filter.column))
      const plan = yield* prepare([list, ...(yield* cheapConditions(narrowings.filter((other) => other !== seek)))])
      const ranged = plan.access._tag === "IndexLookup" ? plan.access.handles : plan
      if (ranged.rangeConditions.some((used) => used._tag === "Call" && used.args.length > SHORT_LIST)) return plan
    }
    return yield* prepare(yield* cheapConditions(narrowings))
  })

/** Drops the rows whose keys the store could not be told to skip. */
export function thinned<E>(
  read: Read,
  narrowings: ReadonlyArray<Narrowing>,
  chunks: Stream.Stream<RowChunk, E>,
): Stream.Stream<RowChunk, E> {
  const tests = narrowings
    .toSorted((a, b) => a.keys.size - b.keys.size)
    .flatMap(({ filter: { column }, keys }) => {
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
