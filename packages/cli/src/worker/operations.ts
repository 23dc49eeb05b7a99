import { Context, Effect, Scope } from "effect"
import { Unsupported } from "#core/errors"
import { openSnapshot } from "#sql/read/snapshot"
import { Settings } from "#sql/settings/settings"
import type { Snapshot } from "#tikv/read/snapshot"
import type { Failure } from "../failure.js"
import { describe, listDatabases, listTables, type Step } from "./catalog.js"
import { type Connect, identifySource, makeClusters } from "./clusters.js"
import { type Handle, Handles } from "./handles.js"
import { offerAggregation, offerFilters, offerOrder, plan, read } from "./read/reads.js"
import type { ClusterRequest } from "./requests.js"
import type { Handler, Pipe } from "./serve.js"
import { begin, checkWrite, commit, type OpenWrite, prepareRegions, settle } from "./write/coordinator.js"
import { encode, resolve } from "./write/encode.js"
import { finish, prewrite, type Report } from "./write/locks.js"

/** Each operation names the type of its own request. */
type Operation = (request: never, pipe: Pipe) => Effect.Effect<unknown, Failure, Scope.Scope>

/** Everything that Spark can ask of a worker, by the request's `op`. */
export const makeHandler = (connect?: Connect): Effect.Effect<Handler<never>, never, Scope.Scope> =>
  Effect.gen(function* () {
    const clusters = yield* makeClusters(connect)
    const snapshots = new Handles<Snapshot>(yield* Effect.scope)
    const writes = new Handles<OpenWrite>(yield* Effect.scope)

    const onCluster =
      <Request, A>(step: (request: Request, pipe: Pipe) => Step<A>) =>
      (request: Request & ClusterRequest, pipe: Pipe) =>
        Effect.flatMap(clusters(request), (services) =>
          // The call's own scope must release what the step acquires, not the cluster's.
          Effect.provide(step(request, pipe), Context.omit(Scope.Scope)(services)),
        )

    const openNow = onCluster(() => Effect.flatMap(Settings, (settings) => openSnapshot(settings)))

    const operations: Readonly<Record<string, Operation>> = {
      databases: onCluster(() => listDatabases),
      tables: onCluster(listTables),
      describe: onCluster(describe),

      identifySource: onCluster(() => identifySource),
      openSnapshot: (request, pipe) =>
        Effect.map(snapshots.hold(openNow(request, pipe)), ({ handle, value }) => ({ handle, ts: String(value.ts) })),
      closeSnapshot: (request) => snapshots.release(request),
      offerFilters: onCluster(offerFilters),
      offerAggregation: onCluster(offerAggregation),
      offerOrder: onCluster(offerOrder),
      plan: onCluster(plan),
      read: onCluster(read),

      checkWrite: onCluster((request: Parameters<typeof checkWrite>[0]) => Effect.asVoid(checkWrite(request))),
      begin: (request, pipe) =>
        Effect.map(writes.hold(onCluster(begin)(request, pipe)), ({ handle, value }) => ({ handle, ...value.begun })),
      encode: onCluster(encode),
      resolve: onCluster(resolve),
      prepareRegions: onCluster(({ keys, bytes }: { keys: Array<string>; bytes: number }) =>
        prepareRegions(keys, bytes),
      ),
      prewrite: onCluster(prewrite),
      commit: onCluster((request: Handle & { reports: Array<Report> }) =>
        Effect.flatMap(writes.get(request), (write) => commit(write, request.reports)),
      ),
      settle: onCluster(settle),
      finish: onCluster(finish),
      endWrite: (request) => writes.release(request),
    }

    return (request, pipe) => {
      const { op } = request as { readonly op: string }
      const operation = Object.hasOwn(operations, op) ? operations[op] : undefined
      return operation?.(request as never, pipe) ?? new Unsupported({ construct: `the worker call ${op}` })
    }
  })
