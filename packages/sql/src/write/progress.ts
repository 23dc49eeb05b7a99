import { Effect, FiberRef } from "effect"

/** How far a transaction has come. */
export interface WriteProgress {
  /** `encode` takes the input, `check` looks for duplicates, and the others are the two-phase commit. */
  readonly phase: "encode" | "check" | "prewrite" | "commit" | "rollback"
  /** The rows that the sinks have taken. */
  readonly rows: number
  /** The keys that this phase has dealt with. */
  readonly keys: number
  /** The keys that the phase will deal with, once that is known. */
  readonly totalKeys?: number | undefined
}

export type WriteListener = (progress: WriteProgress) => void

export const writeListeners: FiberRef.FiberRef<ReadonlyArray<WriteListener>> = FiberRef.unsafeMake<
  ReadonlyArray<WriteListener>
>([])

/** Progress events of writes. */
export const WriteProgress = {
  /** Calls `listener` after each batch of each transaction that the effect begins. */
  observe:
    (listener: WriteListener) =>
    <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
      Effect.locallyWith(effect, writeListeners, (listeners) => [...listeners, listener]),
} as const
