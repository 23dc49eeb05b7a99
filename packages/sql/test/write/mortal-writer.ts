// A process that replaces a table's rows, and kills itself at a given step. Its one argument is a `Death` as JSON.
import { Effect, Layer, Stream } from "effect"
import { Cluster } from "#sql/cluster"
import { Settings } from "#sql/settings/settings"
import type { Options } from "#sql/settings/values"
import { Transaction } from "#sql/write/transaction"
import { grpcTransport } from "#tikv/transport/grpc"
import { Transport } from "#tikv/transport/transport"

export interface Death {
  settings: Options
  table: string
  rows: number
  /** Without it, death comes while the rows are being taken. */
  call?: { method: "KvPrewrite" | "KvCommit"; nth: number; when: "before" | "after" } | undefined
}

const { settings, table, rows, call }: Death = JSON.parse(process.argv[2]!)
const die = Effect.sync(() => process.kill(process.pid, "SIGKILL"))
let seen = 0

const transport = Layer.effect(
  Transport,
  Effect.map(Transport, (real) => ({
    ...real,
    call: (request: Parameters<typeof real.call>[0]) => {
      if (!request.path.endsWith(`/${call?.method}`) || ++seen !== call?.nth) return real.call(request)
      return call.when === "before" ? Effect.zipRight(die, Effect.never) : Effect.tap(real.call(request), die)
    },
  })),
).pipe(Layer.provide(grpcTransport()))

const input = Stream.map(Stream.range(1, rows), (id) => ({ id, version: 2, pad: `${id}`.padEnd(700, "x") }))
const program = Transaction.run((txn) =>
  Effect.tap(Stream.run(input, txn.into(table, { replace: true })), call === undefined ? die : Effect.void),
)
const services = Cluster.services.pipe(Layer.provide([transport, Settings.layer(settings)]))
await Effect.runPromise(Effect.provide(program, services))
