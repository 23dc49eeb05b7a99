import { Unsupported } from "#core/errors"
import type * as coprocessor from "#tikv/generated/coprocessor"
import { Tikv } from "#tikv/generated/tikvpb"
import { SelectResponse } from "#tikv/generated/tipb"
import { GrpcStatus } from "#tikv/transport/transport"
import { PlanError } from "../errors.js"
import { admitRead } from "../kv/admission.js"
import { lockInfo } from "../kv/key-errors.js"
import { StatusReply, type StoreCall, type StoreHandler, storeHandler } from "../network/handler.js"
import { checkRange, LockMet } from "./range-scanner.js"
import { dagOf, rangesOf, runDag } from "./run.js"
import { runOnTiflash } from "./tiflash.js"

function runOnTikv(call: StoreCall, request: coprocessor.Request): coprocessor.ResponseInit {
  const { region, view } = admitRead(call, request.context, request.startTs)
  const ranges = rangesOf(request)
  ranges.forEach(checkRange)
  const scope = { engine: "tikv", mvcc: call.state.mvcc, view, region, ranges } as const
  const outcome = runDag(dagOf(request), scope, Number(request.pagingSize) || Number.POSITIVE_INFINITY)
  return "error" in outcome ? { data: SelectResponse.encode(outcome) } : outcome.reply
}

export const coprocessorHandler: StoreHandler = storeHandler(Tikv.Coprocessor, (call, request) => {
  const onTiflash = call.store.engine === "tiflash"
  try {
    return onTiflash ? runOnTiflash(call, request) : runOnTikv(call, request)
  } catch (thrown) {
    if (thrown instanceof LockMet) return { locked: lockInfo(thrown.lock) }
    if (!(thrown instanceof PlanError || thrown instanceof Unsupported)) throw thrown
    if (onTiflash) throw new StatusReply(GrpcStatus.Internal, `TiFlash cannot run the plan: ${thrown.message}`)
    return { otherError: thrown.message }
  }
})
