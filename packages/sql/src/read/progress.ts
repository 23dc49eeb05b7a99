import { Effect, FiberRef } from "effect"
import type { ReadFigures } from "./stats.js"

/** How far one read of one table has come. The figures are its totals so far. */
export interface ReadProgress extends ReadFigures {
  /** As `database.table`. */
  readonly table: string
  /** What the stores do for it, such as "3 columns, filter". */
  readonly pushed: string
  /** The keys that the read is expected to scan, if statistics tell. */
  readonly estimatedKeys: number | undefined
  /** True in the last event of a read, however it ended. */
  readonly done: boolean
}

export type ProgressListener = (progress: ReadProgress) => void

export const progressListeners: FiberRef.FiberRef<ReadonlyArray<ProgressListener>> = FiberRef.unsafeMake<
  ReadonlyArray<ProgressListener>
>([])

/** Progress events of reads. */
export const Progress = {
  /** Calls `listener` after each page of each read that the effect makes. */
  observe:
    (listener: ProgressListener) =>
    <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
      Effect.locallyWith(effect, progressListeners, (listeners) => [...listeners, listener]),
} as const
