// A plan's pushed part as the request that a store runs.
import type { ColumnRef } from "#core/expr/expr"
import { originDefaultDatum } from "#core/model/origin-default"
import { type ColumnInfo, ROW_ID_COLUMN, type TableInfo } from "#core/model/table"
import { MysqlFlag } from "#core/types/field-type"
import * as tipb from "#tikv/generated/tipb"
import { encodeAggregate } from "../../pushdown/aggregates.js"
import { encodeCondition, encodeExpr, type PushdownTarget } from "../../pushdown/expressions.js"
import { encodeFieldType } from "../../pushdown/field-type.js"
import { storeZone } from "../../pushdown/timestamps.js"
import { pushdownTarget } from "../plan/assemble.js"
import { columnById } from "../plan/column-scope.js"
import { outputOfStep, type ReadPlan, type Step } from "../plan/read-plan.js"
import type { PlanningSource } from "../table-source.js"

/** As for TiDB's SELECT: truncation, overflow in a cast and division by zero are warnings. */
const SELECT_FLAGS = 482n
/** As for its strict INSERT, UPDATE and DELETE, where they are errors: "in UPDATE or DELETE" alone. */
const STRICT_FLAGS = 16n
const STRICT_SQL_MODE = (1n << 21n) | (1n << 26n)

function columnInfo(table: TableInfo, column: ColumnInfo, isHandle: boolean): tipb.ColumnInfoInit {
  const { tp, collate } = encodeFieldType(column.type, table.newCollations)
  const { flag, flen, decimal, elems } = column.fieldType

  return {
    columnId: BigInt(column.id),
    tp,
    collation: collate,
    columnLen: flen,
    decimal,
    flag: column.id > 0 ? flag : MysqlFlag.notNull | (column === ROW_ID_COLUMN ? MysqlFlag.primaryKey : 0),
    elems,
    pkHandle: isHandle,
    ...(column.originDefault === null ? {} : { defaultVal: originDefaultDatum(column) }),
  }
}

function scanExecutor(table: TableInfo, { access, scanned }: ReadPlan): (tableId: bigint) => tipb.ExecutorInit {
  const { handle } = table
  const keyParts = handle._tag === "Common" ? handle.index.columns : []
  const primaryColumnIds = keyParts.map(({ column }) => BigInt(column.id))
  const handleId =
    handle._tag === "Common" ? undefined : handle._tag === "Integer" ? handle.column.id : ROW_ID_COLUMN.id
  const desc = access._tag !== "IndexLookup" && access.direction === "descending"
  // An index may hold the handle column as one of its own too, and there it is an ordinary column.
  const handlePosition = scanned.findLastIndex(({ value }) => value === handleId)
  const columns = scanned.map(({ value }, position) =>
    columnInfo(table, columnById(table, value), position === handlePosition),
  )
  if (access._tag === "IndexScan") {
    const indexId = BigInt(access.indexId)
    return (tableId) => ({
      tp: tipb.ExecType.TypeIndexScan,
      idxScan: { tableId, indexId, columns, desc, primaryColumnIds },
    })
  }
  const primaryPrefixColumnIds = keyParts
    .filter(({ prefixLength }) => prefixLength !== undefined)
    .map(({ column }) => BigInt(column.id))
  return (tableId) => ({
    tp: tipb.ExecType.TypeTableScan,
    tblScan: { tableId, columns, desc, primaryColumnIds, primaryPrefixColumnIds },
  })
}

const positionIn =
  (columns: ReadonlyArray<ColumnRef>) =>
  ({ id }: ColumnRef): number =>
    columns.findIndex((column) => column.id === id)

function stepExecutor(step: Step, input: ReadonlyArray<ColumnRef>, target: PushdownTarget): tipb.ExecutorInit {
  const offsetOf = positionIn(input)
  switch (step._tag) {
    case "Filter":
      return {
        tp: tipb.ExecType.TypeSelection,
        selection: { conditions: step.conditions.map((condition) => encodeCondition(condition, target, offsetOf)) },
      }
    case "Aggregate":
      return {
        tp: tipb.ExecType.TypeAggregation,
        aggregation: {
          groupBy: step.keys.map(({ value }) => encodeExpr(value, target, offsetOf)),
          aggFunc: step.aggregates.map(({ value }) => encodeAggregate(value, target, offsetOf)),
        },
      }
    case "Sort":
      return {
        tp: tipb.ExecType.TypeTopN,
        topN: {
          orderBy: step.keys.map(({ expr, descending }) => ({
            expr: encodeExpr(expr, target, offsetOf),
            desc: descending,
          })),
          limit: step.limit!,
        },
      }
    case "Limit":
      return { tp: tipb.ExecType.TypeLimit, limit: { limit: step.count } }
    case "Project":
      return {
        tp: tipb.ExecType.TypeProjection,
        projection: { exprs: step.columns.map(({ value }) => encodeExpr(value, target, offsetOf)) },
      }
    default:
      throw new Error(`A store cannot run the step ${step._tag}`)
  }
}

/** From the id of a table or partition to the encoded request for it. */
export function dagEncoder(
  source: PlanningSource,
  plan: ReadPlan,
  engine: PushdownTarget["engine"],
): (physicalId: number) => Uint8Array {
  const target = pushdownTarget(source, plan.environment, engine)
  const scan = scanExecutor(source.table.info, plan)
  let columns: ReadonlyArray<ColumnRef> = plan.scanned.map(({ column }) => column)
  const steps = plan.pushed.map((step) => {
    const executor = stepExecutor(step, columns, target)
    columns = outputOfStep(step, columns)
    return executor
  })
  const { timeZone, strict } = plan.environment
  const rest = tipb.DAGRequest.encode({
    executors: steps,
    outputOffsets: plan.received.map(positionIn(columns)),
    timeZoneOffset: BigInt(storeZone(timeZone).fixedOffset!),
    ...(strict === true ? { flags: STRICT_FLAGS, sqlMode: STRICT_SQL_MODE } : { flags: SELECT_FLAGS }),
    encodeType: source.settings.codec === "default" ? tipb.EncodeType.TypeDefault : tipb.EncodeType.TypeChunk,
    chunkMemoryLayout: { endian: tipb.Endian.LittleEndian },
    collectExecutionSummaries: true,
  })
  // Protobuf joins the lists of messages that follow each other, so long filters are encoded once for all partitions.
  return (physicalId) => Buffer.concat([tipb.DAGRequest.encode({ executors: [scan(BigInt(physicalId))] }), rest])
}
