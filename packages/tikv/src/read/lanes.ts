import { type Cause, Effect, Option, Stream } from "effect"
import { unwrapScoped } from "#core/streams"

interface Fetched<A, E> {
  readonly page: A
  readonly more: boolean
  /** Moves some of the pages that follow to up to `most` new lanes, if there are enough. */
  readonly share?: ((most: number) => ReadonlyArray<Lane<A, E>>) | undefined
}

/** Fetches the next page of one lane, and says whether more follow. */
export type Lane<A, E> = Effect.Effect<Fetched<A, E>, E>

export interface LanesOptions<A, E> {
  /** Gives the next lane each time it is run, and undefined after the last. */
  readonly nextLane: Effect.Effect<Lane<A, E> | undefined, E>
  readonly concurrency: number
  /** When no lane is left to start and fewer than this many run, they share their pages out. Not if `ordered`. */
  readonly leastLanes: number
  /** Whether a lane's pages wait for all those of the lanes before it. */
  readonly ordered: boolean
}

interface Running<A, E> {
  readonly pages: Array<A>
  /** Open while the lane may fetch. */
  readonly room: Effect.Latch
  done: boolean
  failure?: Cause.Cause<E>
}

/** A lane that has a page waiting fetches another only while fewer than this many wait in all. */
const READ_AHEAD_PAGES = 2

/**
 * Runs several sequences of pages at once. A slow consumer stops them with at most `concurrency` pages and a few
 * more in memory, and a consumer that leaves interrupts them.
 */
export const mergeLanes = <A, E>({
  nextLane,
  concurrency,
  leastLanes,
  ordered,
}: LanesOptions<A, E>): Stream.Stream<A, E> =>
  unwrapScoped(
    Effect.map(Effect.scope, (scope) => {
      const changed = Effect.unsafeMakeLatch()
      let lanes: Array<Running<A, E>> = []
      let waitingPages = 0
      let allStarted = false
      const hasRoom = (lane: Running<A, E>) => lane.pages.length === 0 || waitingPages < READ_AHEAD_PAGES

      const drive = (lane: Running<A, E>, fetch: Lane<A, E>): Effect.Effect<void> =>
        Effect.gen(function* () {
          while (!lane.done) {
            yield* lane.room.await
            const { page, more, share } = yield* fetch
            const missing = ordered || !allStarted ? 0 : Math.min(leastLanes, concurrency) - lanes.length
            if (more && missing > 0) for (const shared of share?.(missing) ?? []) yield* start(shared)
            lane.pages.push(page)
            lane.done = !more
            waitingPages++
            if (!hasRoom(lane)) lane.room.unsafeClose()
            changed.unsafeOpen()
          }
        }).pipe(
          Effect.catchAllCause((cause) => {
            lane.failure = cause
            return changed.open
          }),
        )

      function start(fetch: Lane<A, E>): Effect.Effect<unknown> {
        const lane: Running<A, E> = { pages: [], room: Effect.unsafeMakeLatch(true), done: false }
        lanes.push(lane)
        return Effect.forkIn(Effect.interruptible(drive(lane, fetch)), scope)
      }

      const startLanes = Effect.gen(function* () {
        lanes = lanes.filter((lane) => !lane.done || lane.pages.length > 0)
        while (!allStarted && lanes.length < concurrency) {
          const fetch = yield* nextLane
          allStarted = fetch === undefined
          if (fetch === undefined) return
          yield* start(fetch)
        }
      })

      const hasNews = (lane: Running<A, E>) => lane.pages.length > 0 || lane.failure !== undefined

      const nextPage = Effect.gen(function* () {
        yield* startLanes
        while (lanes.length > 0) {
          changed.unsafeClose()
          const index = ordered ? (hasNews(lanes[0]!) ? 0 : -1) : lanes.findIndex(hasNews)
          const lane = lanes[index]
          if (lane === undefined) {
            yield* changed.await
            continue
          }
          if (lane.pages.length === 0) return yield* Effect.failCause(lane.failure!)
          const page = lane.pages.shift()!
          waitingPages--
          // The lanes take turns, so that a slow consumer does not leave all but one idle.
          if (!ordered) lanes.push(...lanes.splice(index, 1))
          for (const other of lanes) if (hasRoom(other)) other.room.unsafeOpen()
          yield* startLanes
          return Option.some([page, undefined] as const)
        }
        return Option.none()
      })

      return Stream.unfoldEffect(undefined, () => nextPage)
    }),
  )
