/** The boundary between the writer's plain loops and Effect. */
import type { Effect } from "effect"
import { CorruptData, EvaluationError, InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
import { catching } from "../read/attempt.js"
import { SqlSyntaxError } from "../syntax/errors.js"
import { DuplicateKey, ForeignKeyViolation, type RowError } from "./errors.js"

export const attemptRows: <A>(run: () => A) => Effect.Effect<A, RowError> = catching(
  CorruptData,
  EvaluationError,
  InvalidQuery,
  InvalidValue,
  Unsupported,
  SqlSyntaxError,
  DuplicateKey,
  ForeignKeyViolation,
)

/** TiDB can do whatever the direct writer refuses. */
export const refusal = (construct: string): Unsupported =>
  new Unsupported({ construct, advice: "Write through TiDB instead: ThroughTidb.into, or load --via tidb" })
