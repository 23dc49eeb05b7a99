// Reads TiDB's statistics from the tables in `mysql`.
import { Chunk, Clock, Effect, Stream } from "effect"
import { concatBytes } from "#core/codec/bytes"
import { DatumFlag } from "#core/codec/datum"
import { encodeBytes } from "#core/codec/memcomparable"
import { inputConverter } from "#core/convert/input"
import { call } from "#core/expr/call"
import type { ColumnRef } from "#core/expr/expr"
import { integerLiteral } from "#core/expr/literals"
import { findColumn, physicalIds } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { isStringType } from "#core/types/types"
import { bytesToText } from "#core/values/text"
import { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import { attempt } from "../read/attempt.js"
import { columnById } from "../read/plan/column-scope.js"
import { planRead } from "../read/plan/planner.js"
import { progressListeners } from "../read/progress.js"
import { keyOf } from "../read/ranges/key-domain.js"
import { runRead } from "../read/run/run.js"
import { type TableSource, tableSource } from "../read/table-source.js"
import { defaultSettings } from "../settings/settings.js"
import { type Histogram, makeHistogram, rowsOf } from "./histogram.js"
import type { HistogramName, TableStatistics } from "./table-statistics.js"

const UTC = { timeZone: TimeZone.UTC }
const KEEP_MILLIS = 60_000

/** Some columns of the rows of a system table whose `where` columns have one of the given values. */
const systemRows = (
  schema: SchemaView,
  name: string,
  where: Readonly<Record<string, ReadonlyArray<number>>>,
  select: ReadonlyArray<string>,
): Effect.Effect<ReadonlyArray<ReadonlyArray<Value>>, unknown> =>
  Effect.gen(function* () {
    const table = yield* schema.table(`${schema.settings.databasePrefix}mysql`, name)
    // The user's switches are for the user's tables: without an index this would read the statistics of every table.
    const { priority, replicaRoles, replicaLabels } = schema.settings
    const source = tableSource(schema, table, {
      settings: { ...defaultSettings, priority, replicaRoles, replicaLabels },
    })
    const columns = table.info.columns.map(({ id, name, type }) => ({
      column: { _tag: "Column", id, name, type } as const,
      value: id,
    }))
    const reference = (column: string): ColumnRef => columns[findColumn(table.info, column)!.offset]!.column
    const plan = yield* attempt(() => {
      const filters = Object.entries(where).map(([column, values]) =>
        call("in", [reference(column), ...values.map((value) => integerLiteral(BigInt(value)))]),
      )
      return planRead(source, { columns, filters, output: select.map(reference), environment: UTC })
    })
    const chunks = yield* Stream.runCollect(runRead(source, plan))
    return Chunk.toReadonlyArray(chunks).flatMap((chunk) => chunk.valueRows())
  })

/** The bounds of a column's buckets are stored as text, and those of text as sort keys. */
function boundDecoder(type: ColumnType): (bound: Uint8Array) => Uint8Array {
  if (isStringType(type)) return (bound) => concatBytes(Uint8Array.of(DatumFlag.bytes), encodeBytes(bound))
  const convert = inputConverter(type, UTC)
  return (bound) => keyOf(convert(bytesToText(bound)), type)
}

// Replies are large buffers, which a cached view on them would keep alive.
const copied = (value: Value | undefined): Uint8Array => Uint8Array.from((value as Uint8Array | null) ?? [])

const loadHistogram = ({ schema, table }: TableSource, name: HistogramName, distinct: number, nulls: number) =>
  Effect.gen(function* () {
    const [kind, id] = name.split(":")
    const where = { table_id: [table.info.id], is_index: [kind === "index" ? 1 : 0], hist_id: [Number(id)] }
    const [buckets, frequent] = yield* Effect.all(
      [
        systemRows(schema, "stats_buckets", where, ["lower_bound", "upper_bound", "count", "repeats"]),
        systemRows(schema, "stats_top_n", where, ["value", "count"]),
      ],
      { concurrency: 2 },
    )
    const decode =
      kind === "index" ? (bound: Uint8Array) => bound : boundDecoder(columnById(table.info, Number(id)).type)
    const histogram = makeHistogram(
      buckets.map(([lower, upper, rows, repeats]) => ({
        lower: decode(copied(lower)),
        upper: decode(copied(upper)),
        rows: Number(rows),
        repeats: Number(repeats),
      })),
      frequent.map(([key, rows]) => ({ key: copied(key), rows: Number(rows) })),
      distinct,
      nulls,
    )
    return rowsOf(histogram) > 0 ? histogram : undefined
  })

interface Summary {
  readonly loadedAt: number
  readonly rows: ReadonlyMap<number, number>
  readonly analyzed: ReadonlyMap<HistogramName, { readonly distinct: number; readonly nulls: number }>
  /** Filled as they are asked for. Undefined stands for one that is empty or cannot be read. */
  readonly histograms: Map<HistogramName, Histogram | undefined>
}

const loadSummary = ({ schema, table: { info } }: TableSource) =>
  Effect.all(
    [
      systemRows(schema, "stats_meta", { table_id: [info.id, ...physicalIds(info)] }, ["table_id", "count"]),
      systemRows(schema, "stats_histograms", { table_id: [info.id] }, [
        "is_index",
        "hist_id",
        "distinct_count",
        "null_count",
      ]),
    ],
    { concurrency: 2 },
  ).pipe(
    Effect.map(
      ([counts, histograms]): Pick<Summary, "rows" | "analyzed"> => ({
        rows: new Map(counts.map(([id, rows]) => [Number(id), Number(rows)])),
        analyzed: new Map(
          histograms
            .filter(([, , distinct]) => distinct !== 0n)
            .map(([isIndex, id, distinct, nulls]) => [
              `${isIndex === 1n ? "index" : "column"}:${Number(id)}`,
              { distinct: Number(distinct), nulls: Number(nulls) },
            ]),
        ),
      }),
    ),
  )

/** Statistics only guide a choice, so a read goes on without those that cannot be had. */
const orElse = <A>(load: Effect.Effect<A, unknown>, fallback: A): Effect.Effect<A> => {
  const without = (cause: unknown) => Effect.as(Effect.logDebug("Planning without statistics", cause), fallback)
  return load.pipe(Effect.locally(progressListeners, []), Effect.catchAll(without), Effect.catchAllDefect(without))
}

const summaries = new WeakMap<CatalogTable, Summary>()

export interface LoadedStatistics extends TableStatistics {
  /** The number of different values of each column and index that has been analyzed. */
  distinct(name: HistogramName): number | undefined
}

/** A table's row counts and the named histograms. They are kept for a minute. */
export const loadStatistics = (
  source: TableSource,
  wanted: ReadonlyArray<HistogramName>,
): Effect.Effect<LoadedStatistics> =>
  Effect.gen(function* () {
    const now = yield* Clock.currentTimeMillis
    let summary = summaries.get(source.table)
    if (summary === undefined || now - summary.loadedAt > KEEP_MILLIS) {
      const loaded = yield* orElse(loadSummary(source), { rows: new Map(), analyzed: new Map() })
      summary = { ...loaded, loadedAt: now, histograms: new Map() }
      summaries.set(source.table, summary)
    }
    const { rows, analyzed, histograms } = summary
    const missing = [...new Set(wanted)].filter((name) => analyzed.has(name) && !histograms.has(name))
    const load = (name: HistogramName) => {
      const { distinct, nulls } = analyzed.get(name)!
      return Effect.map(orElse(loadHistogram(source, name, distinct, nulls), undefined), (found) =>
        histograms.set(name, found),
      )
    }
    if (missing.length > 0) yield* Effect.forEach(missing, load, { concurrency: 4, discard: true })
    return {
      rows,
      analyzed: analyzed.size > 0,
      histograms: new Map(
        wanted.flatMap((name) => (histograms.get(name) === undefined ? [] : [[name, histograms.get(name)!]])),
      ),
      distinct: (name) => analyzed.get(name)?.distinct,
    }
  })
