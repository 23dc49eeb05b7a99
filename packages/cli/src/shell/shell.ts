import { createInterface } from "node:readline/promises"
import { Cause, Effect, Exit, Fiber, Queue, Runtime } from "effect"
import { splitStatements } from "#sql/syntax/split"
import type { Failure } from "../failure.js"
import { type Runner, runStatement } from "../statement.js"
import { printable, say } from "../terminal.js"
import { HISTORY_SIZE, loadHistory, onOneLine, saveToHistory } from "./history.js"

const HELP = `End a statement with ;. Tab completes names, and the arrow keys recall history.
Ctrl-C cancels a query or clears the input. Ctrl-D or exit leaves.
Try SHOW DATABASES; USE name; SHOW TABLES; DESCRIBE name; EXPLAIN SELECT ...;`

const runAll = (runner: Runner, statements: ReadonlyArray<{ readonly sql: string }>): Effect.Effect<void, Failure> =>
  Effect.gen(function* () {
    for (const { sql } of statements) {
      if ((yield* runStatement(runner, sql)) !== undefined) return
    }
  })

export const runShell = (runner: Runner): Effect.Effect<void, Failure> =>
  Effect.gen(function* () {
    const runtime = yield* Effect.runtime()
    const lines = yield* Queue.unbounded<string | undefined>()
    let history = loadHistory()
    let pending = ""
    let running: Fiber.RuntimeFiber<void, Failure> | undefined

    const completer = async (line: string): Promise<[Array<string>, string]> => {
      const { word, candidates } = await Runtime.runPromise(runtime)(runner.session.complete(pending + line))
      return [candidates.map(printable), word]
    }
    const terminal = yield* Effect.acquireRelease(
      Effect.sync(() =>
        createInterface({
          input: process.stdin,
          output: process.stdout,
          completer,
          history,
          historySize: HISTORY_SIZE,
        }),
      ),
      (opened) => Effect.sync(() => opened.close()),
    )
    let closed = false
    const prompt = Effect.map(runner.session.database, (database) => {
      const name = printable(database ?? "tistream")
      terminal.setPrompt(pending === "" ? `${name}> ` : `${"->".padStart(name.length + 1)} `)
      if (!closed) terminal.prompt(true)
    })
    // readline would remember each line; whole statements are put in below instead.
    terminal.on("history", (entries) => {
      entries.shift()
      history = entries
    })
    terminal.on("line", (line) => Queue.unsafeOffer(lines, line))
    terminal.on("close", () => {
      closed = true
      Queue.unsafeOffer(lines, undefined)
    })
    terminal.on("SIGINT", () => {
      // Lines pasted behind a cancelled statement must not run.
      Runtime.runSync(runtime)(Queue.takeAll(lines))
      pending = ""
      terminal.write(null, { ctrl: true, name: "e" })
      terminal.write(null, { ctrl: true, name: "u" })
      if (running !== undefined) Runtime.runFork(runtime)(Fiber.interrupt(running))
      else
        Runtime.runSync(runtime)(
          Effect.zipRight(
            Effect.sync(() => process.stdout.write("^C\n")),
            prompt,
          ),
        )
    })

    say("End statements with ;. Type help for more, or exit to leave.")
    while (true) {
      if (yield* Queue.isEmpty(lines)) yield* prompt
      const line = yield* Queue.take(lines)
      if (line === undefined) return say("")
      const word = pending === "" ? line.trim().replace(/;$/, "").toLowerCase() : undefined
      if (word === "exit" || word === "quit" || word === "\\q") return
      if (word === "help" || word === "\\h") {
        say(HELP)
        continue
      }
      const text = `${pending}${line}\n`
      const { statements, rest } = splitStatements(text)
      pending = rest === "" ? "" : text
      if (rest !== "" || statements.length === 0) continue

      const entry = onOneLine(text)
      if (entry !== history[0]) {
        history.unshift(entry)
        saveToHistory(entry)
      }
      terminal.setPrompt("")
      running = yield* Effect.fork(runAll(runner, statements))
      const exit = yield* Fiber.await(running)
      running = undefined
      if (Exit.isSuccess(exit)) continue
      if (!Cause.isInterruptedOnly(exit.cause)) return yield* exit
      say("Cancelled. A write that was already committing may have landed.")
    }
  }).pipe(Effect.scoped)
