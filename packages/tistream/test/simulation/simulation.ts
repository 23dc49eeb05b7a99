import { Cause, Effect, Exit, Layer, Logger, LogLevel, Random, RuntimeFlags, RuntimeFlagsPatch } from "effect"
import { chaosKinds, EmbeddedCluster } from "tistream/testing"
import { Settings } from "#sql/settings/settings"
import { checkIdle, checkNoOwnLocks, checkTables } from "./audit.js"
import type { Bank } from "./bank.js"
import { anyOperation, clientLayer } from "./clients.js"
import { Dice } from "./dice.js"
import { History } from "./history.js"
import { foreignTransfer } from "./other-clients.js"
import { outages } from "./outages.js"
import { SimulatedTime } from "./time.js"
import type { World } from "./world.js"

export interface Report {
  readonly violations: ReadonlyArray<string>
  /** How often each fault struck. */
  readonly faults: Readonly<Record<string, number>>
  readonly outcomes: Readonly<Record<string, number>>
}

/** Every fault that a long enough series of seeds must show. */
export const faultKinds = [...chaosKinds, ...Object.keys(outages)]

/** While PD or a client is away, little else happens, so those two come less often. */
const outageMix = [
  "processPause",
  "processPause",
  "commitUnheard",
  "commitUnheard",
  "pdOutage",
  "clientCutOff",
] as const

const startOfTime = Date.UTC(2030, 0, 1)
const workersPerClient = 2
const operationsPerWorker = 2

/** Takes a step after each of some random waits. */
const actor = <R>({ dice }: World, steps: number, longestWait: number, step: () => Effect.Effect<unknown, never, R>) =>
  Effect.forEach(Array.from({ length: steps }), () => Effect.delay(Effect.suspend(step), dice.scale(longestWait)))

/** Each seed draws from a few kinds only. A rare coincidence of two is then likely in some seed. */
function chaosOf({ cluster, dice }: World) {
  const kinds = chaosKinds.filter(() => dice.chance(0.2))
  const rate = dice.pick([0.02, 0.1, 0.25])
  return cluster.chaos({ kinds: [...kinds, "split", "collectGarbage"], rate, gcLifeTime: dice.scale(20_000) })
}

const run = (world: World, tempDirectory: string, faults: Record<string, number>) =>
  Effect.gen(function* () {
    const { cluster, dice, history, calm } = world
    const anyOutage = () => {
      const name = dice.pick(outageMix)
      faults[name] = (faults[name] ?? 0) + 1
      return outages[name](world)
    }

    yield* Effect.gen(function* () {
      const clients = yield* Effect.forEach([0, 1], (number) => Layer.build(clientLayer(world, number, tempDirectory)))
      const workers = clients.flatMap((client) =>
        Array.from({ length: workersPerClient }, () =>
          Effect.provide(
            actor(world, operationsPerWorker, 3000, () => anyOperation(world)),
            client,
          ),
        ),
      )
      const others = actor(world, 3, 2000, () => foreignTransfer(world))
      const trouble = actor(world, calm ? 0 : dice.pick([0, 1, 1, 2]), 2000, anyOutage)
      yield* Effect.scoped(
        Effect.zipRight(
          calm ? Effect.void : chaosOf(world),
          Effect.all([...workers, others, trouble], { concurrency: "unbounded" }),
        ),
      )

      // Long enough for late messages to arrive, and for locks and holds on GC to run out.
      yield* Effect.sleep("8 minutes")
      yield* checkIdle(world, tempDirectory)
      if (calm && !(yield* Effect.provide(Settings, clients[1]!)).skipCommitSecondaries) {
        const foreign = history.writes.filter(({ name }) => name.endsWith(" transfer"))
        yield* checkNoOwnLocks(world, new Set(foreign.map(({ startTs }) => startTs)))
      }
      yield* Effect.provide(checkTables(world), dice.pick(clients))
    }).pipe(Effect.scoped)

    if ((yield* cluster.serviceSafePoints).length > 0) history.violations.push("a closed client still holds GC back")
    Object.assign(faults, yield* cluster.fired)
    history.replay()
  })

/** One run. The same seed gives the same run, call for call. */
export async function simulate(seed: number, bank: Bank, tempDirectory: string): Promise<Report> {
  const time = new SimulatedTime(startOfTime)
  const dice = new Dice(seed)
  const faults: Record<string, number> = {}
  let history: History | undefined
  const program = Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster.make({
      dump: dice.chance(0.05) ? bank.dump : bank.leanDump,
      stores: dice.pick([3, 4]),
      learners: dice.below(2),
      tiflash: dice.below(2),
      regionKeys: dice.pick([150, 20_000]),
    })
    history = new History(cluster)
    yield* run(
      { bank, cluster, dice, time, history, calm: dice.chance(0.15), cutOff: new Set() },
      tempDirectory,
      faults,
    )
  }).pipe(
    Effect.scoped,
    Effect.withRandom(Random.make(seed)),
    Effect.withRuntimeFlagsPatch(RuntimeFlagsPatch.disable(RuntimeFlags.RuntimeMetrics)),
    Effect.withTracerEnabled(false),
    Logger.withMinimumLogLevel(LogLevel.None),
  )
  const exit = await time.run(program, "3 hours")
  const crash = Exit.isFailure(exit) ? [`the run ends in ${Cause.pretty(exit.cause)}`] : []
  return { violations: [...(history?.violations ?? []), ...crash], faults, outcomes: history?.outcomes ?? {} }
}
