import { Context, Effect, Scope } from "effect"
import { Unsupported } from "#core/errors"
import { openSnapshot } from "#sql/read/snapshot"
import { Settings } from "#sql/settings/settings"
import type { Failure } from "../failure.js"
import { describe, listDatabases, listTables, type Step } from "./catalog.js"
import { type Connect, identifySource, makeClusters } from "./clusters.js"
import { Handles } from "./handles.js"
import { offerAggregation, offerFilters, offerOrder, plan, read } from "./read/reads.js"
import type { ClusterRequest } from "./requests.js"
import type { Handler, Pipe } from "./serve.js"

/** Each operation names the type of its own request. */
type Operation = (request: never, pipe: Pipe) => Effect.Effect<unknown, Failure, Scope.Scope>

/** Everything that Spark can ask of a worker, by the request's `op`. */
export const makeHandler = (connect?: Connect): Effect.Effect<Handler<never>, never, Scope.Scope> =>
  Effect.gen(function* () {
    const clusters = yield* makeClusters(connect)
    const handles = new Handles<undefined>(yield* Effect.scope)

    const onCluster =
      <Request, A>(step: (request: Request, pipe: Pipe) => Step<A>) =>
      (request: Request & ClusterRequest, pipe: Pipe) =>
        Effect.flatMap(clusters(request), (services) =>
          Effect.provide(step(request, pipe), Context.omit(Scope.Scope)(services)),
        )

    const snapshot = onCluster(() => Effect.flatMap(Settings, (settings) => openSnapshot(settings)))

    const operations: Readonly<Record<string, Operation>> = {
      databases: onCluster(() => listDatabases),
      tables: onCluster(listTables),
      describe: onCluster(describe),
      identifySource: onCluster(() => identifySource),
      openSnapshot: (request: ClusterRequest, pipe) =>
        Effect.gen(function* () {
          let ts = ""
          const { handle } = yield* handles.hold(Effect.map(snapshot(request, pipe), (s) => void (ts = String(s.ts))))
          return { handle, ts }
        }),
      release: ({ handle }: { readonly handle: number }) => handles.release(handle),
      offerFilters: onCluster(offerFilters),
      offerAggregation: onCluster(offerAggregation),
      offerOrder: onCluster(offerOrder),
      plan: onCluster(plan),
      read: onCluster(read),
    }

    return (request, pipe) => {
      const { op } = request as { readonly op: string }
      const operation = Object.hasOwn(operations, op) ? operations[op] : undefined
      return operation?.(request as never, pipe) ?? new Unsupported({ construct: `the worker call ${op}` })
    }
  })
