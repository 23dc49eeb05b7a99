import { Cause, Effect, Exit, Layer } from "effect"
import { EmbeddedCluster, TestCluster } from "tistream/testing"
import { GrpcStatus, TransportError } from "#tikv/transport/transport"
import { readOperations } from "./reads.js"
import type { World } from "./world.js"
import { writeOperations } from "./writes.js"

/** A client with settings of its own, on a network where each message takes a moment. */
export function clientLayer({ cluster, dice, time, cutOff }: World, number: number, tempDirectory: string) {
  const transport: typeof cluster.transport = {
    ...cluster.transport,
    call: (call) => {
      const arrive = Effect.flatMap(time.sleepMillis(dice.scale(20)), () =>
        cutOff.has(number)
          ? Effect.fail(new TransportError({ address: call.address, code: GrpcStatus.Unavailable, details: "cut off" }))
          : cluster.transport.call(call),
      )
      return dice.chance(0.3) ? Effect.zipLeft(arrive, time.sleepMillis(dice.scale(20))) : arrive
    },
  }
  const client = TestCluster.client({
    tempDirectory,
    // Most clients are spared looking this up, which takes as long as a whole operation.
    newCollations: dice.chance(0.1) ? undefined : true,
    replicaRoles: dice.pick([["leader"], ["leader"], ["follower"], ["learner", "follower"]]),
    replicaLabels: dice.pick([{}, {}, { zone: "z2" }]),
    readEngines: dice.pick([["tikv"], ["tikv", "tiflash"]]),
    codec: dice.pick(["chunk", "default"]),
    aggregatePushdown: dice.chance(0.8),
    indexBatchSize: dice.pick([16, 20_000]),
    indexDowngradeThreshold: dice.pick([10, 1e9]),
    regionSplitCount: dice.pick([0, 0, 3]),
    skipCommitSecondaries: number === 1 && dice.chance(0.3),
  })
  return Layer.provide(client, Layer.succeed(EmbeddedCluster, { ...cluster, transport }))
}

const operations = { ...readOperations, ...writeOperations }

type OperationName = keyof typeof operations

const mix: ReadonlyArray<OperationName> = [
  ...(["read", "read", "read", "read", "read", "slowRead", "slowRead", "staleRead"] as const),
  ...([
    "transfer",
    "transfer",
    "transfer",
    "transfer",
    "append",
    "append",
    "replace",
    "replace",
    "insert",
    "delete",
    "ddl",
  ] as const),
]

/** The failures that transactions cause each other, with no fault in the cluster. */
const fromContention = ["WriteConflict", "SchemaChanged"]
const fromFaults = [
  ...["PdUnavailable", "StoreUnavailable", "RegionError", "RequestRejected", "LockTimeout", "GcExpired"],
  ...["TransactionAborted", "CommitUndetermined"],
]

function isAllowed({ calm }: World, name: OperationName, tag: string, fired: Readonly<Record<string, number>>) {
  if (tag === "DuplicateKey") return name === "insert"
  // A store that calls one key too large leaves the writer nothing to split.
  if (tag === "InvalidMutation") return fired.RaftEntryTooLarge !== undefined
  return fromContention.includes(tag) || (!calm && fromFaults.includes(tag))
}

/** An operation's own sleeps take up to 4 minutes and a pause of the process 6. The rest is for its retries. */
const budgetMillis = 20 * 60_000

/** Runs one operation, now and then cancels it, and checks how and when it ends. */
export const anyOperation = (world: World) =>
  Effect.gen(function* () {
    const { dice, history, time } = world
    const name = dice.pick(mix)
    const operation = operations[name](world) as Effect.Effect<unknown, { _tag: string; message: string }, never>
    const began = time.unsafeCurrentTimeMillis()
    const cancel = Effect.as(Effect.sleep(dice.chance(0.1) ? dice.scale(300) : budgetMillis), "cancelled")
    const exit = yield* Effect.exit(Effect.raceFirst(Effect.as(operation, "ok"), cancel))
    if (time.unsafeCurrentTimeMillis() - began >= budgetMillis) history.violations.push(`${name} outlasts its budget`)
    if (Exit.isSuccess(exit)) return history.count(`${name}: ${exit.value}`)
    const [failure] = Cause.failures(exit.cause)
    if (
      failure !== undefined &&
      !Cause.isDie(exit.cause) &&
      isAllowed(world, name, failure._tag, yield* world.cluster.fired)
    ) {
      return history.count(`${name}: ${failure._tag}`)
    }
    history.violations.push(`${name} ends in ${Cause.pretty(exit.cause)}`)
  })
