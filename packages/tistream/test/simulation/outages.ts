import { Effect } from "effect"
import { Fault } from "tistream/testing"
import type { World } from "./world.js"

const minute = 60_000

const collectSoon = ({ cluster }: World) => cluster.collectGarbage({ lifeTime: "1 second" })

/** Half the time in the thick of the work, and else once writes have landed behind the back of a slow read. */
const soonOrLater = ({ dice }: World) => Effect.sleep(dice.pick([0, dice.between(1000, 6000)]))

/** Troubles that last longer than one call. Some outlast a hold on GC, which lives five minutes. */
export const outages = {
  processPause: (world: World) =>
    soonOrLater(world).pipe(
      Effect.andThen(() => world.time.skip(world.dice.pick([world.dice.scale(minute), 6 * minute, 6 * minute]))),
      Effect.andThen(collectSoon(world)),
    ),

  pdOutage: (world: World) =>
    world.cluster.stopPd.pipe(
      Effect.andThen(Effect.sleep(world.dice.scale(7 * minute))),
      Effect.andThen(world.cluster.startPd),
      Effect.andThen(collectSoon(world)),
    ),

  /** To the others, the client has died in the middle of whatever it was doing. */
  clientCutOff: (world: World) => {
    const client = world.dice.below(2)
    return Effect.sync(() => world.cutOff.add(client)).pipe(
      Effect.andThen(Effect.sleep(world.dice.pick([world.dice.scale(minute), minute, 6 * minute]))),
      Effect.andThen(collectSoon(world)),
      Effect.andThen(() => world.cutOff.delete(client)),
    )
  },

  /** A commit lands, and its client does not hear of it for longer than it is willing to wait. */
  commitUnheard: ({ cluster, dice }: World) => {
    let victim: bigint | undefined
    return cluster.inject({
      method: "KvCommit",
      when: ({ request }) => {
        const { startVersion } = request as { startVersion: bigint }
        victim ??= startVersion
        return startVersion === victim
      },
      times: dice.pick([dice.between(1, 8), Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY]),
      fault: Fault.loseReply,
    })
  },
}
