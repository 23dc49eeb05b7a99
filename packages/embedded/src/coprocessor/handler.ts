import { Tikv } from "#tikv/generated/tikvpb"
import { admitRead } from "../kv/admission.js"
import { type StoreHandler, storeHandler } from "../network/handler.js"

export const coprocessorHandler: StoreHandler = storeHandler(Tikv.Coprocessor, (call, request) => {
  admitRead(call, request.context, request.startTs)
  return { otherError: "the embedded cluster runs no plans yet" }
})
