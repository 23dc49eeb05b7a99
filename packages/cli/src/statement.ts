import { Cause, Clock, Effect, Exit, Scope, Stream } from "effect"
import { Progress, type ReadProgress } from "#sql/read/progress"
import type { Session } from "#sql/session/session"
import { SqlSyntaxError } from "#sql/syntax/errors"
import { type Failure, failureOf } from "./failure.js"
import type { Printer } from "./output/printer.js"
import { displayWidth } from "./output/table.js"
import { type Status, showProgress } from "./progress.js"
import { count, say, seconds } from "./terminal.js"

export interface Runner {
  readonly session: Session
  readonly printer: Printer
  /** Rows go to the terminal, where a progress line would get between them. */
  readonly printsToTerminal: boolean
  readonly showsStats: boolean
  readonly showsTiming: boolean
}

const EXCERPT = 60

/** The line at fault, with marks under the place. */
function pointAt(sql: string, { offset, length }: SqlSyntaxError): string {
  const flat = (text: string): string => text.replace(/\p{Cc}/gu, " ")
  const before = flat(
    sql
      .slice(Math.max(0, offset - EXCERPT), offset)
      .split("\n")
      .at(-1)!,
  )
  const from = flat(sql.slice(offset, offset + EXCERPT).split("\n")[0]!)
  return `  ${before}${from}\n  ${" ".repeat(displayWidth(before))}${"^".repeat(Math.max(1, displayWidth(from.slice(0, length))))}`
}

function readStatus(reads: ReadonlyMap<string, ReadProgress>): Status {
  const [latest] = [...reads.values()].filter(({ done }) => !done).slice(-1)
  if (latest === undefined) return { text: "working" }
  const { table, keysScanned, rowsReceived, estimatedKeys } = latest
  const fraction = estimatedKeys ? Math.min(0.99, keysScanned / estimatedKeys) : undefined
  return { text: `reading ${table}: ${count(rowsReceived, "row")}`, fraction }
}

const describeRead = ({ table, pushed, keysScanned, rowsReceived }: ReadProgress): string =>
  `${table}: ${count(keysScanned, "key")} scanned, ${count(rowsReceived, "row")} received; pushed down: ${pushed}`

const execute = (runner: Runner, sql: string): Effect.Effect<void, Failure> =>
  Effect.gen(function* () {
    const startedAt = yield* Clock.currentTimeMillis
    const running = new Map<string, ReadProgress>()
    const finished: Array<ReadProgress> = []
    const onRead = (read: ReadProgress): void => {
      running.set(read.table, read)
      if (read.done) finished.push(read)
    }
    const progress = yield* Effect.acquireRelease(Scope.make(), (scope, exit) => Scope.close(scope, exit))
    const hideProgress = Scope.close(progress, Exit.void)
    yield* Scope.extend(
      showProgress(() => readStatus(running)),
      progress,
    )

    let rows = 0
    const result = yield* Progress.observe(onRead)(runner.session.run(sql))
    const counted = Stream.tap(result.chunks, (chunk) => {
      rows += chunk.length
      return runner.printsToTerminal ? hideProgress : Effect.void
    })
    const chunks = Stream.ensuring(counted, hideProgress)
    yield* Progress.observe(onRead)(runner.printer.result({ ...result, chunks }))
    yield* hideProgress

    const took = seconds((yield* Clock.currentTimeMillis) - startedAt)
    const affected = result.affectedRows === undefined ? undefined : `${count(result.affectedRows, "row")} affected`
    if (runner.showsStats) for (const read of finished) say(describeRead(read))
    if (runner.showsTiming) say(`${affected ?? (result.columns.length > 0 ? count(rows, "row") : "OK")} (${took})`)
    else if (affected !== undefined && runner.printer.format !== "json") say(affected)
  }).pipe(Effect.scoped)

/**
 * Runs one statement and prints its result, or its failure, which it then gives back. It fails only when the output
 * itself has failed. `place` says where a script has the statement.
 */
export const runStatement = (
  runner: Runner,
  sql: string,
  place?: string,
): Effect.Effect<Failure | undefined, Failure> =>
  execute(runner, sql).pipe(
    Effect.as(undefined),
    Effect.catchAllCause((cause): Effect.Effect<Failure, Failure> => {
      const failure = failureOf(cause)
      if (Cause.isInterruptedOnly(cause) || ["PipeClosed", "OutputError"].includes(failure._tag))
        return Effect.failCause(cause)
      say(`error${place === undefined ? "" : ` in ${place}`}: ${failure.message}`)
      if (failure instanceof SqlSyntaxError && !/password/i.test(sql)) say(pointAt(sql, failure))
      return Effect.as(runner.printer.failure(failure), failure)
    }),
  )
