import * as kvrpcpb from "../generated/kvrpcpb.js"
import type { ReadOptions } from "../options.js"

export const PRIORITIES: Readonly<Record<NonNullable<ReadOptions["priority"]>, kvrpcpb.CommandPri>> = {
  low: kvrpcpb.CommandPri.Low,
  normal: kvrpcpb.CommandPri.Normal,
  high: kvrpcpb.CommandPri.High,
}
