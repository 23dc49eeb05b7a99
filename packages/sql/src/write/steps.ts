/** The boundary between the writer's plain loops and Effect. */
import { Effect, Option, Stream } from "effect"
import { CorruptData, EvaluationError, InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
import { catching } from "../read/attempt.js"
import { nextTurn } from "../read/turns.js"
import { SqlSyntaxError } from "../syntax/errors.js"
import { DuplicateKey, ForeignKeyViolation, type RowError, SpillFailed } from "./errors.js"

export const attemptRows: <A>(run: () => A) => Effect.Effect<A, RowError> = catching(
  CorruptData,
  EvaluationError,
  InvalidQuery,
  InvalidValue,
  Unsupported,
  SqlSyntaxError,
  SpillFailed,
  DuplicateKey,
  ForeignKeyViolation,
)

/** What one short piece of a long loop gives, and whether it was the last. */
export interface Step<A> {
  readonly value: A
  readonly done: boolean
}

/** Runs a long loop in pieces. `begin` is called anew for each run of the stream. */
export const inSteps = <A>(begin: () => () => Step<A>): Stream.Stream<A, RowError> =>
  Stream.flatMap(attemptRows(begin), (step) =>
    Stream.paginateEffect(Effect.void, (pause) =>
      Effect.map(Effect.zipRight(pause, attemptRows(step)), ({ value, done }) => [
        value,
        done ? Option.none() : Option.some(nextTurn),
      ]),
    ),
  )

/** TiDB can do whatever the direct writer refuses. */
export const refusal = (construct: string): Unsupported =>
  new Unsupported({ construct, advice: "Write through TiDB instead: ThroughTidb.into, or load --via tidb" })
