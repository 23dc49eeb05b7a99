import { Effect } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { serveGrpc } from "#embedded/grpc-server"
import { integer } from "#sql/settings/kinds"
import { withEmbedded } from "../embedded.js"
import type { Failure } from "../failure.js"
import { say } from "../terminal.js"
import type { Invocation } from "../usage/parse.js"
import { UsageError } from "../usage/usage-error.js"

const wholeNumber = (flag: string, text: string, least: number, most?: number): Effect.Effect<number, UsageError> => {
  const { read, allowed } = integer(least, most)
  return Effect.mapError(
    Effect.fromNullable(read(text)),
    () => new UsageError(`${flag} must be ${allowed}, not ${text}`),
  )
}

export const playgroundCommand = ({ flags }: Invocation): Effect.Effect<void, Failure> =>
  Effect.gen(function* () {
    const port = yield* wholeNumber("--port", flags.port ?? "2379", 0, 65535)
    const keys = flags["region-keys"]
    const regionKeys = keys === undefined ? undefined : yield* wholeNumber("--region-keys", keys, 1)
    const dump = flags.embedded ?? (process.env.TISTREAM_EMBEDDED || "empty")
    const serve = Effect.gen(function* () {
      const { pd } = yield* serveGrpc(yield* EmbeddedCluster, { port })
      process.stdout.write(`PD is listening on ${pd[0]}\n`)
      if (dump === "empty") say("The cluster is empty; --embedded sample or --embedded DUMP serves data.")
      say(`Try: tistream sql --pd ${pd[0]}\nCtrl-C stops it.`)
      yield* Effect.never
    })
    yield* withEmbedded({ dump, regionKeys }, flags.save, serve)
  })
