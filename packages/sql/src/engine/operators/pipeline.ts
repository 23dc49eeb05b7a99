import { Effect, Option, type Scope, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { attempt, type ThrownError } from "../../read/attempt.js"
import { nextTurn } from "../../read/turns.js"

/** An `Operator` whose output may be made lazily. An empty chunk in it offers other tasks a turn. */
export interface Stage {
  push(chunk: RowChunk): Iterable<RowChunk>
  finish?(): Iterable<RowChunk>
  readonly satisfied?: boolean
}

/** Rows that a stage takes or gives before other tasks get a turn. */
const ROWS_PER_TURN = 16_384

/** Runs chunks through a stage, and stops reading once it is satisfied. */
export const through = <E>(
  input: Stream.Stream<RowChunk, E>,
  make: () => Stage,
): Stream.Stream<RowChunk, E | ThrownError> =>
  Stream.unwrapScoped(
    Effect.gen(function* () {
      const stage = yield* attempt(make)
      const pull = yield* Stream.toPull(input)
      let inputs: Iterator<RowChunk> = [].values()
      let outputs: Iterator<RowChunk> = [].values()
      let state: "reading" | "drained" | "finished" = "reading"
      let rows = 0

      const step = (): RowChunk | "pause" | "pull" | "end" => {
        while (rows < ROWS_PER_TURN) {
          const output = outputs.next()
          if (!output.done) {
            rows += output.value.length || ROWS_PER_TURN
            if (output.value.length > 0) return output.value
          } else if (state === "finished") {
            return "end"
          } else if (state === "drained" || stage.satisfied) {
            state = "finished"
            outputs = (stage.finish?.() ?? [])[Symbol.iterator]()
          } else {
            const chunk = inputs.next()
            if (chunk.done) return "pull"
            rows += chunk.value.length
            outputs = stage.push(chunk.value)[Symbol.iterator]()
          }
        }
        rows = 0
        return "pause"
      }
      const refill = Effect.matchEffect(pull, {
        onSuccess: (chunks) =>
          Effect.sync(() => {
            inputs = chunks[Symbol.iterator]()
          }),
        onFailure: (error) =>
          Option.isSome(error)
            ? Effect.fail(error)
            : Effect.sync(() => {
                state = "drained"
              }),
      })
      const next: Effect.Effect<RowChunk, Option.Option<E | ThrownError>> = Effect.flatMap(
        Effect.asSomeError(attempt(step)),
        (result) => {
          if (typeof result !== "string") return Effect.succeed(result)
          return result === "end"
            ? Effect.fail(Option.none())
            : Effect.zipRight(result === "pull" ? refill : nextTurn, next)
        },
      )
      return Stream.repeatEffectOption(next)
    }),
  )

/** Reads on until there are more than `limit` rows. `chunks` still gives all of them, once. */
export const peek = <E>(
  input: Stream.Stream<RowChunk, E>,
  limit: number,
): Effect.Effect<{ readonly chunks: Stream.Stream<RowChunk, E>; readonly isSmall: boolean }, E, Scope.Scope> =>
  Effect.gen(function* () {
    const pull = yield* Stream.toPull(input)
    const seen: Array<RowChunk> = []
    for (let rows = 0; rows <= limit; ) {
      const pulled = yield* Effect.matchEffect(pull, {
        onSuccess: Effect.succeedSome,
        onFailure: Option.match({ onNone: () => Effect.succeedNone, onSome: Effect.fail<E> }),
      })
      if (Option.isNone(pulled)) return { chunks: Stream.fromIterable(seen), isSmall: true }
      for (const chunk of pulled.value) {
        seen.push(chunk)
        rows += chunk.length
      }
    }
    return { chunks: Stream.concat(Stream.fromIterable(seen), Stream.repeatEffectChunkOption(pull)), isSmall: false }
  })
