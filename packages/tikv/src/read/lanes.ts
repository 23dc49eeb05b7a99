import { type Cause, Context, Effect, Option, Scope, Stream } from "effect"

interface Fetched<A, E> {
  readonly page: A
  readonly more: boolean
  /** Gives one or more lanes that take the place of this one for the pages that follow. */
  readonly share?: (() => Iterator<Lane<A, E>, undefined>) | undefined
}

/** Fetches the next page of one lane, and says whether more follow. */
export type Lane<A, E> = Effect.Effect<Fetched<A, E>, E>

export interface LanesOptions<A, E> {
  /** Gives the next lane each time it is run, and undefined after the last. */
  readonly nextLane: Effect.Effect<Lane<A, E> | undefined, E>
  readonly concurrency: number
  /** When no lane is left to start, lanes share their pages out so that this many go on running. Not if `ordered`. */
  readonly leastLanes: number
  /** Whether a lane's pages wait for all those of the lanes before it. */
  readonly ordered: boolean
}

interface Running<A, E> {
  readonly pages: Array<A>
  /** Open while the lane may fetch. */
  readonly room: Effect.Latch
  /** Parts that any lane may take. This one does not end before they are all taken. */
  readonly shared: Array<Iterator<Lane<A, E>, undefined>>
  done: boolean
  failure?: Cause.Cause<E>
}

function takePart<A, E>({ shared }: Running<A, E>): Lane<A, E> | undefined {
  for (; shared.length > 0; shared.pop()) {
    const part = shared.at(-1)!.next().value
    if (part !== undefined) return part
  }
  return undefined
}

/** A lane that has a page waiting fetches another only while fewer than this many wait in all. */
const READ_AHEAD_PAGES = 2

/**
 * Runs several sequences of pages at once. A slow consumer stops them with at most `concurrency` pages and a few
 * more in memory. They run in the context of this effect, such as its span, until its scope closes.
 */
export const mergeLanes = <A, E>({
  nextLane,
  concurrency,
  leastLanes,
  ordered,
}: LanesOptions<A, E>): Effect.Effect<Stream.Stream<A, E>, never, Scope.Scope> =>
  Effect.contextWith((context: Context.Context<Scope.Scope>) => {
    const scope = Context.get(context, Scope.Scope)
    const changed = Effect.unsafeMakeLatch()
    let lanes: Array<Running<A, E>> = []
    let waitingPages = 0
    let allStarted = false
    const hasRoom = (lane: Running<A, E>) => lane.pages.length === 0 || waitingPages < READ_AHEAD_PAGES

    const wantedLanes = ordered ? 1 : Math.min(leastLanes, concurrency)
    /** Negative while lanes have no reason to share. */
    const missingLanes = () => (wantedLanes > 1 && allStarted ? wantedLanes - lanes.length : -1)

    function takeAnyPart(): Lane<A, E> | undefined {
      for (const lane of lanes) {
        const part = takePart(lane)
        if (part !== undefined) return part
      }
      return undefined
    }

    const drive = (lane: Running<A, E>, first: Lane<A, E>): Effect.Effect<void> =>
      Effect.gen(function* () {
        for (let fetch: Lane<A, E> | undefined = first; fetch !== undefined; ) {
          yield* lane.room.await
          const { page, more, share }: Fetched<A, E> = yield* fetch
          // Before one is missing: what a request in flight covers cannot be shared.
          const shares = more && share !== undefined && missingLanes() >= 0
          if (shares) lane.shared.push(share())
          if (shares || !more) fetch = takePart(lane) ?? (missingLanes() >= 0 ? takeAnyPart() : undefined)
          while (missingLanes() > 0) {
            const part = takeAnyPart()
            if (part === undefined) break
            yield* start(part)
          }
          lane.pages.push(page)
          lane.done = fetch === undefined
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
      const lane: Running<A, E> = { pages: [], shared: [], room: Effect.unsafeMakeLatch(true), done: false }
      lanes.push(lane)
      return Effect.forkIn(Effect.interruptible(Effect.provide(drive(lane, fetch), context)), scope)
    }

    const startLanes = Effect.gen(function* () {
      lanes = lanes.filter((lane) => !lane.done || lane.pages.length > 0)
      while (!allStarted && lanes.length < concurrency) {
        const fetch = yield* Effect.provide(nextLane, context)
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
  })
