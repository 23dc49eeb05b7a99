import { CorruptData, EvaluationError } from "#core/errors"
import type * as coprocessor from "#tikv/generated/coprocessor"
import * as tipb from "#tikv/generated/tipb"
import { PlanError } from "../errors.js"
import { keyBytes, type Span, toKey } from "../storage/key.js"
import { type Batch, firstBatchRows, fullBatchRows } from "./executor.js"
import { outputOf } from "./output.js"
import { buildPlan, environmentOf, type PlanScope } from "./plan.js"

const dagRequestType = 103n
/** The code of an error that has no MySQL number. */
const unknownErrorCode = 10_000

export function dagOf(request: coprocessor.Request): tipb.DAGRequest {
  if (request.tp !== dagRequestType) throw new PlanError({ message: `unsupported request type ${request.tp}` })
  try {
    return tipb.DAGRequest.decode(request.data)
  } catch (error) {
    throw error instanceof CorruptData ? new PlanError({ message: error.message }) : error
  }
}

export const rangesOf = (request: coprocessor.Request): ReadonlyArray<Span> =>
  request.ranges.map(({ start, end }) => ({ start: toKey(start), end: toKey(end) }))

export type Outcome = { readonly reply: coprocessor.ResponseInit } | { readonly error: Required<tipb.ErrorInit> }

/** Runs a plan to the end of its ranges, or of a page. Throws `PlanError` or `LockMet`. */
export function runDag(dag: tipb.DAGRequest, scope: PlanScope, pagingSize: number): Outcome {
  const env = environmentOf(dag)
  const { scanner, root, produced } = buildPlan(dag.executors, scope, { env, pagingSize })
  const output = outputOf(dag, root.types, env.timeZone)
  const chunks: Array<tipb.ChunkInit> = []
  let progress: Batch["progress"] = "more"
  try {
    // The page's size is tested only between batches, so pages overshoot.
    for (let size = firstBatchRows, rows = 0; progress === "more" && rows < pagingSize; size *= 2) {
      const batch = root.next(Math.min(size, fullBatchRows))
      if (batch.rows.length > 0) chunks.push({ rowsData: output.encode(batch.rows) })
      rows += batch.rows.length
      progress = batch.progress
    }
  } catch (error) {
    if (error instanceof EvaluationError) return { error: { code: error.code ?? unknownErrorCode, msg: error.message } }
    if (error instanceof CorruptData) return { error: { code: unknownErrorCode, msg: error.message } }
    throw error
  }
  const summaries = produced.map((rows) => ({ numProducedRows: BigInt(rows) }))
  const executionSummaries = dag.collectExecutionSummaries ? summaries : []
  const versions = BigInt(scanner.keysRead)
  const scanned = progress === "drained" ? undefined : scanner.scanned
  return {
    reply: {
      data: tipb.SelectResponse.encode({ chunks, encodeType: output.encodeType, executionSummaries }),
      range: scanned && { start: keyBytes(scanned.start), end: keyBytes(scanned.end) },
      execDetailsV2: { scanDetailV2: { processedVersions: versions, totalVersions: versions } },
    },
  }
}
