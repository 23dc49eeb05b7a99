/** The pieces of a read differ only in their keys. A plan takes kilobytes, so it is sent once, and a split is its keys. */
import { toHex } from "#core/codec/bytes"
import { decodePlan, encodePlan } from "#sql/read/plan/plan-text"
import type { ReadPlan, Target } from "#sql/read/plan/read-plan"

export interface Splits {
  readonly shared: string
  readonly splits: ReadonlyArray<string>
}

type TargetJson = readonly [physicalId: number, ranges: ReadonlyArray<readonly [start: string, end: string]>]

const targetsOf = ({ access }: ReadPlan): ReadonlyArray<Target> =>
  access._tag === "IndexLookup" ? targetsOf(access.handles) : access.targets

function withTargets(plan: ReadPlan, targets: ReadonlyArray<Target>): ReadPlan {
  const { access } = plan
  if (access._tag !== "IndexLookup") return { ...plan, access: { ...access, targets } }
  return { ...plan, access: { ...access, handles: withTargets(access.handles, targets) } }
}

const toJson = ({ physicalId, ranges }: Target): TargetJson => [
  physicalId,
  ranges.map(({ start, end }) => [toHex(start), toHex(end)]),
]

const fromJson = ([physicalId, ranges]: TargetJson): Target => ({
  physicalId,
  ranges: ranges.map(([start, end]) => ({ start: Buffer.from(start, "hex"), end: Buffer.from(end, "hex") })),
})

/** There must be at least one piece. */
export const encodeSplits = (pieces: ReadonlyArray<ReadPlan>): Splits => ({
  shared: encodePlan(withTargets(pieces[0]!, [])),
  splits: pieces.map((piece) => JSON.stringify(targetsOf(piece).map(toJson))),
})

/** Throws `CorruptData`. */
export const decodeSplit = (shared: string, split: string): ReadPlan =>
  withTargets(decodePlan(shared), (JSON.parse(split) as Array<TargetJson>).map(fromJson))
