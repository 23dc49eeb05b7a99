/** The calls of a read: the driver offers work and has it planned, and executors run the splits. */
import { Effect, Stream } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { CorruptData, InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
import { Privileges } from "#sql/privileges/privileges"
import { catching } from "#sql/read/attempt"
import { pushedWork } from "#sql/read/explain"
import { estimateRead, prepareRead, runRead } from "#sql/read/read"
import { splitRead } from "#sql/read/split"
import { type TableSource, tableSource } from "#sql/read/table-source"
import type { Failure } from "../../failure.js"
import { type Step, schemaAt } from "../catalog.js"
import type { SparkAggregation, SparkExpr, SparkOrder, SparkScan, TableRequest } from "../requests.js"
import type { Pipe } from "../serve.js"
import { BATCH_ROWS, inBatches } from "./batches.js"
import { estimatedWidth, sparkTypeOf } from "./spark-types.js"
import { decodeSplit, encodeSplits, type Splits } from "./splits.js"
import { StaleSchema, TableScan } from "./table-scan.js"
import { selectFromView } from "./views.js"

type ScanRequest = TableRequest & { readonly scan: SparkScan }
type ReadRequest = ScanRequest & { readonly shared: string; readonly split: string }

/** A view is read by one task, and has no plan of its own to send. */
const WHOLE_VIEW = "view"

const attempt = catching(CorruptData, InvalidQuery, InvalidValue, StaleSchema, Unsupported)

/** Undefined for a view. */
const sourceOf = ({ table, ts }: TableRequest): Step<TableSource | undefined> =>
  Effect.gen(function* () {
    const schema = yield* schemaAt(ts)
    const found = yield* schema.table(table.database, table.name)
    return found.info.kind === "view" ? undefined : yield* attempt(() => tableSource(schema, found))
  })

const judge = <A>(request: TableRequest, verdict: (table: TableScan | undefined) => A): Step<A> =>
  Effect.flatMap(sourceOf(request), (source) => attempt(() => verdict(source && new TableScan(source, request.clock))))

export const offerFilters = (
  request: TableRequest & { readonly filters: ReadonlyArray<SparkExpr> },
): Step<Array<boolean>> =>
  judge(request, (table) => request.filters.map((filter) => table?.acceptsFilter(filter) ?? false))

export const offerAggregation = (
  request: TableRequest & { readonly aggregation: SparkAggregation },
): Step<ReadonlyArray<string> | undefined> => judge(request, (table) => table?.acceptsAggregation(request.aggregation))

export const offerOrder = (request: TableRequest & { readonly order: ReadonlyArray<SparkOrder> }): Step<boolean> =>
  judge(request, (table) => table?.acceptsOrder(request.order) ?? false)

export interface SplitPlan extends Splits {
  readonly text: string
  /** Absent without statistics, so that Spark does not broadcast a table that may be huge. */
  readonly rows?: number
  readonly bytes?: number
}

export const plan = (request: ScanRequest): Step<SplitPlan> =>
  Effect.gen(function* () {
    const source = yield* sourceOf(request)
    if (source === undefined) return { text: "view", shared: "", splits: [WHOLE_VIEW] }
    const translated = yield* attempt(() => new TableScan(source, request.clock).translate(request.scan))
    const { database, info } = source.table
    const access = { database: database.name, table: info.name, columns: translated.usedColumns }
    yield* (yield* Privileges).require({ privilege: "SELECT", ...access })
    const whole = yield* prepareRead(source, translated.request)
    const pieces = yield* splitRead(source, whole)
    // There must be a task to give the count of no rows.
    const splits = encodeSplits(pieces.length > 0 ? pieces : [whole])
    const { rows, known } = yield* estimateRead(source, translated.request)
    const width = whole.outputTypes.reduce((sum, type) => sum + estimatedWidth(type), 8)
    return { text: pushedWork(whole), ...splits, ...(known && { rows, bytes: Math.max(1, rows) * width }) }
  })

const tableChunks = (request: ReadRequest): Step<Stream.Stream<RowChunk, Failure>> =>
  Effect.gen(function* () {
    const piece = yield* attempt(() => decodeSplit(request.shared, request.split))
    const schema = yield* schemaAt(request.ts)
    const settings = { ...schema.settings, chunkRows: BATCH_ROWS }
    const source = tableSource(schema, yield* schema.tableWithId(piece.databaseId, piece.tableId), { settings })
    const { finish, whenEmpty } = yield* attempt(() => new TableScan(source, request.clock).translate(request.scan))
    const chunks = Stream.map(runRead(source, piece), finish)
    return whenEmpty === undefined ? chunks : Stream.orElseIfEmpty(chunks, () => whenEmpty)
  })

const viewChunks = ({ table, scan, ts, clock }: ScanRequest): Step<Stream.Stream<RowChunk, Failure>> =>
  Effect.gen(function* () {
    const { columns, chunks } = yield* selectFromView(table, scan.columns, BigInt(ts))
    if (scan.columns.some(({ type }, position) => type !== sparkTypeOf(columns[position]!.type, clock))) {
      return yield* new StaleSchema({ table: `${table.database}.${table.name}` })
    }
    return scan.columns.length > 0 ? chunks : Stream.map(chunks, ({ length }) => new RowChunk([], [], length))
  })

export const read = (request: ReadRequest, pipe: Pipe): Step<void> =>
  Effect.gen(function* () {
    // Arrow is slow to load, and the driver's worker never needs it.
    const { arrowFrame } = yield* Effect.promise(() => import("./arrow-frames.js"))
    const chunks = yield* request.split === WHOLE_VIEW ? viewChunks(request) : tableChunks(request)
    yield* Stream.runForEach(inBatches(chunks), (chunk) =>
      Effect.flatMap(
        attempt(() => arrowFrame(chunk, request.scan.columns)),
        pipe.send,
      ),
    )
  })
