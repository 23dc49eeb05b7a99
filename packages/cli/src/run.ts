import { Cause, Effect, Exit, Fiber, Logger, type Scope } from "effect"
import { exitCodeOf, type Failure, failureOf, Reported } from "./failure.js"
import { say } from "./terminal.js"
import type { CommandName } from "./usage/commands.js"
import type { Invocation } from "./usage/parse.js"

type Handler = (invocation: Invocation) => Effect.Effect<void, Failure, Scope.Scope>

const handlers: Record<CommandName, () => Promise<Handler>> = {
  sql: async () => (await import("./commands/sql.js")).sqlCommand,
  load: async () => (await import("./commands/load.js")).loadCommand,
  playground: async () => (await import("./commands/playground.js")).playgroundCommand,
  types: async () => (await import("./commands/types.js")).typesCommand,
  doctor: async () => (await import("./commands/doctor.js")).doctorCommand,
  worker: async () => {
    const { runWorker } = await import("./worker/worker.js")
    return () => runWorker
  },
}

const SIGNAL_CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 } as const

const toStderr = Logger.make(({ logLevel, message }) => {
  say(`${logLevel.label === "WARN" ? "warning" : logLevel.label.toLowerCase()}: ${[message].flat().join(" ")}`)
})

function report(cause: Cause.Cause<Failure>): number {
  const failure = failureOf(cause)
  if (failure instanceof Reported) return failure.exitCode
  if (failure._tag === "PipeClosed") return 0
  say(`error: ${failure.message}`)
  return exitCodeOf(failure)
}

const flushed = (stream: NodeJS.WriteStream): Promise<unknown> => new Promise((done) => stream.write("", done))

/** Runs a command to its end, and ends the process. A signal interrupts it, so that it rolls back and cleans up. */
export async function run(invocation: Invocation): Promise<never> {
  const handler = await handlers[invocation.command]()
  // Writes report their own failures; without a listener a closed pipe would end the process mid-cleanup.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {})
  const program = Effect.scoped(Effect.suspend(() => handler(invocation)))
  const fiber = Effect.runFork(Effect.provide(program, Logger.replace(Logger.defaultLogger, toStderr)))

  let signalCode: number | undefined
  for (const [signal, code] of Object.entries(SIGNAL_CODES)) {
    process.on(signal, () => {
      if (signalCode !== undefined && signal === "SIGINT") process.exit(code)
      signalCode = code
      Effect.runFork(Fiber.interrupt(fiber))
    })
  }
  const keepAlive = setInterval(() => {}, 2 ** 30)
  const exit = await Effect.runPromise(Fiber.await(fiber))
  clearInterval(keepAlive)

  let code = 0
  if (Exit.isFailure(exit) && !Cause.isInterruptedOnly(exit.cause)) code = report(exit.cause)
  else if (Exit.isFailure(exit) && invocation.command !== "playground") code = signalCode ?? 1
  if (signalCode === undefined) await Promise.all([flushed(process.stdout), flushed(process.stderr)])
  return process.exit(code)
}
