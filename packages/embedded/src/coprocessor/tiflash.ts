import type * as coprocessor from "#tikv/generated/coprocessor"
import * as tipb from "#tikv/generated/tipb"
import { GrpcStatus } from "#tikv/transport/transport"
import { PlanError } from "../errors.js"
import { checkClusterId, observe } from "../kv/admission.js"
import { RegionRefusal, StatusReply, type StoreCall } from "../network/handler.js"
import type { Span } from "../storage/key.js"
import { scan } from "../storage/reader.js"
import type { Region } from "../topology/regions.js"
import type { PlanScope } from "./plan.js"
import { LockMet } from "./range-scanner.js"
import { dagOf, rangesOf, runDag } from "./run.js"

/** TiFlash knows two region errors, and says nothing of the current regions. */
function admit({ state, store }: StoreCall, { context }: coprocessor.Request): Region {
  checkClusterId(state, context)
  const regionId = context?.regionId ?? 0n
  const region = state.regions.withId(Number(regionId))
  // Without a leader, the learner cannot get a read index.
  if (region?.leader === undefined || !region.peers.some(({ storeId }) => storeId === store.id)) {
    throw new RegionRefusal({ regionNotFound: { regionId } })
  }
  if (context?.regionEpoch?.version !== BigInt(region.version)) throw new RegionRefusal({ epochNotMatch: {} })
  return region
}

/** A tree of executors as a list, the scan first. */
function flatten(root: tipb.Executor | undefined): Array<tipb.Executor> {
  if (root === undefined) return []
  const { selection, projection, aggregation, topN, limit } = root
  return [...flatten((selection ?? projection ?? aggregation ?? topN ?? limit)?.child), root]
}

const expressionsOf = ({ selection, projection, aggregation, topN }: tipb.Executor): Array<tipb.Expr> => [
  ...(selection?.conditions ?? []),
  ...(projection?.exprs ?? []),
  ...(aggregation?.aggFunc ?? []),
  ...(aggregation?.groupBy ?? []),
  ...(topN?.orderBy.flatMap(({ expr }) => expr ?? []) ?? []),
]

const refusedTypes = new Map([
  [16, "BIT"],
  [247, "ENUM"],
  [248, "SET"],
])
const decimalType = 246

function checkExpression({ fieldType, children }: tipb.Expr): void {
  const { tp = 0, flen = 0, decimal = 0 } = fieldType ?? {}
  if (refusedTypes.has(tp)) throw new PlanError({ message: `an expression of type ${refusedTypes.get(tp)}` })
  if (tp === decimalType && !(flen > 0 && flen <= 65 && decimal >= 0 && decimal <= Math.min(flen, 30))) {
    throw new PlanError({ message: `a decimal of precision ${flen} and scale ${decimal}` })
  }
  children.forEach(checkExpression)
}

const clip = (ranges: ReadonlyArray<Span>, region: Span): Array<Span> =>
  ranges
    .map(({ start, end }) => ({
      start: [start, region.start].sort()[1]!,
      end: region.end === "" || end < region.end ? end : region.end,
    }))
    .filter(({ start, end }) => start < end)

/** A learner looks for locks in all ranges before it reads a row. */
function checkLocks({ mvcc, view, ranges }: PlanScope): void {
  for (const range of ranges) {
    const next = scan(mvcc, range, view, false)
    for (let found = next(); found !== undefined; found = next()) if (found.lock) throw new LockMet(found.lock)
  }
}

/** Scans tables only, does not page, and ignores `committed_locks`. Throws `PlanError` or `LockMet`. */
export function runOnTiflash(call: StoreCall, request: coprocessor.Request): coprocessor.ResponseInit {
  const region = admit(call, request)
  observe(call.state, request.startTs)
  const dag = dagOf(request)
  if (dag.encodeType === tipb.EncodeType.TypeCHBlock) {
    throw new StatusReply(GrpcStatus.Unimplemented, "the embedded cluster has no CHBlock encoding")
  }
  const executors = dag.executors.length > 0 ? dag.executors : flatten(dag.rootExecutor)
  executors.flatMap(expressionsOf).forEach(checkExpression)
  const resolved = new Set(request.context?.resolvedLocks)
  const view = { ts: request.startTs, resolved, committed: new Set<bigint>(), ignoreLocks: false }
  const ranges = clip(rangesOf(request), region)
  const scope: PlanScope = { engine: "tiflash", mvcc: call.state.mvcc, view, region, ranges }
  checkLocks(scope)
  const outcome = runDag({ ...dag, executors }, scope, Number.POSITIVE_INFINITY)
  if ("error" in outcome) throw new StatusReply(GrpcStatus.Internal, `${outcome.error.msg}`)
  // TiFlash gives no scan details.
  return { data: outcome.reply.data }
}
