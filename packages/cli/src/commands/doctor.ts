import { Effect, type Scope } from "effect"
import type { ClusterServices } from "#sql/cluster"
import { checkSafePoint, checkSchema } from "../doctor/data.js"
import { type Finding, failed } from "../doctor/finding.js"
import { checkClientCertificate, checkServers } from "../doctor/servers.js"
import { checkTidb } from "../doctor/tidb.js"
import { type Failure, Reported } from "../failure.js"
import { chooseSource, withCluster } from "../source.js"
import { printable } from "../terminal.js"
import type { Invocation } from "../usage/parse.js"
import { UsageError } from "../usage/usage-error.js"

const examine: Effect.Effect<Array<Finding>, never, ClusterServices> = Effect.gen(function* () {
  const servers = yield* checkServers
  // Reading would only spend its retries, and repeat what is already said.
  const canRead = servers.some(({ subject, status }) => subject.startsWith("TiKV") && status !== "failed")
  const data = canRead ? yield* Effect.all([checkSchema, checkSafePoint]) : []
  return [...(yield* checkClientCertificate), ...servers, ...data, ...(yield* checkTidb)]
})

const asText = ({ status, subject, detail, advice }: Finding): string =>
  printable(`${status.padEnd(8)}${subject}: ${detail}\n${advice === undefined ? "" : `${"".padEnd(8)}-> ${advice}\n`}`)

export const doctorCommand = ({ flags }: Invocation): Effect.Effect<void, Failure, Scope.Scope> =>
  Effect.gen(function* () {
    const { format = "table" } = flags
    if (format !== "table" && format !== "json")
      return yield* Effect.fail(new UsageError("tistream doctor prints table or json"))
    const findings = yield* withCluster(yield* chooseSource(flags), examine).pipe(
      Effect.catchIf(
        ({ _tag }) => _tag === "TlsError",
        ({ message }) =>
          Effect.succeed([failed("TLS files", message, "Check the paths and passwords in the tikv.* settings")]),
      ),
    )
    process.stdout.write(format === "json" ? `${JSON.stringify({ findings })}\n` : findings.map(asText).join(""))
    if (findings.some(({ status }) => status === "failed")) yield* new Reported({ exitCode: 1 })
  })
