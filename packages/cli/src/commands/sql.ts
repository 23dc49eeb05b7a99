import { Effect, type Scope } from "effect"
import { Session } from "#sql/session/session"
import { splitScript } from "#sql/syntax/split"
import { exitCodeOf, type Failure, Reported } from "../failure.js"
import { type Destination, openDestination } from "../output/destination.js"
import { makePrinter } from "../output/printer.js"
import { chooseSource, withCluster } from "../source.js"
import { type Runner, runStatement } from "../statement.js"
import type { Invocation } from "../usage/parse.js"
import { UsageError } from "../usage/usage-error.js"

/** The text to run, or undefined for a shell. */
const scriptOf = ({ operands: [sql], flags }: Invocation): Effect.Effect<string | undefined, Failure> =>
  Effect.gen(function* () {
    if (sql !== undefined && flags.file !== undefined)
      return yield* Effect.fail(new UsageError("Give SQL or --file, not both"))
    if (sql !== undefined) return sql
    if (flags.file === undefined && process.stdin.isTTY) {
      return flags.output === undefined ? undefined : yield* Effect.fail(new UsageError("--output needs SQL or --file"))
    }
    const { readText } = yield* Effect.promise(() => import("#sql/files/whole-text"))
    const script = yield* readText(flags.file ?? "-", { encoding: flags.encoding })
    // Only a line feed ends a comment, so the first comment would swallow a script whose lines end in CR alone.
    return script.includes("\n") ? script : script.replaceAll("\r", "\n")
  })

const runScript = (
  runner: Runner,
  script: string,
  force: boolean,
  destination: Destination,
): Effect.Effect<void, Failure> =>
  Effect.gen(function* () {
    const statements = splitScript(script)
    let exitCode = 0
    for (const { sql, line } of statements) {
      const place = statements.length > 1 || line > 1 ? `the statement at line ${line}` : undefined
      const failure = yield* runStatement(runner, sql, place)
      if (failure === undefined) continue
      exitCode = Math.max(exitCode, exitCodeOf(failure))
      if (!force) break
    }
    // Only JSON records a failure in the file. In any other format the file would pass for whole.
    if (exitCode === 0 || (force && runner.printer.format === "json")) yield* destination.keep
    if (exitCode !== 0) yield* new Reported({ exitCode })
  })

export const sqlCommand = (invocation: Invocation): Effect.Effect<void, Failure, Scope.Scope> =>
  Effect.gen(function* () {
    const { flags } = invocation
    const source = yield* chooseSource(flags)
    const script = yield* scriptOf(invocation)
    const destination = yield* openDestination(flags.output)
    const printer = yield* makePrinter(destination, flags)
    const work = Effect.gen(function* () {
      const runner: Runner = {
        session: yield* Session.make(),
        printer,
        printsToTerminal: destination.isTerminal,
        showsStats: flags.stats ?? false,
        showsTiming: script === undefined,
      }
      if (script !== undefined) return yield* runScript(runner, script, flags.force ?? false, destination)
      const { runShell } = yield* Effect.promise(() => import("../shell/shell.js"))
      yield* runShell(runner)
    })
    // A script that fails before its first statement still leaves a line of JSON.
    yield* Effect.tapError(withCluster(source, Effect.scoped(work)), (failure) =>
      failure instanceof Reported ? Effect.void : Effect.ignore(printer.failure(failure)),
    )
  })
