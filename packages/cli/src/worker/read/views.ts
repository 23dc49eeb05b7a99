import { Effect } from "effect"
import type { Result } from "#sql/session/result"
import { quoteName } from "#sql/syntax/quote"
import type { Step } from "../catalog.js"
import type { SparkField, TableName } from "../requests.js"

/** A view is TiDB's SQL, so tistream's own engine runs it. Nothing is read until the result's chunks are. */
export const selectFromView = (view: TableName, columns: ReadonlyArray<SparkField> | "*", ts: bigint): Step<Result> =>
  Effect.gen(function* () {
    // Most workers never see a view, and start faster without the engine.
    const { Session } = yield* Effect.promise(() => import("#sql/session/session"))
    const session = yield* Session.make({ snapshot: ts, files: false })
    const list = columns === "*" ? columns : columns.map(({ name }) => quoteName(name)).join(", ") || "1"
    return yield* session.run(`SELECT ${list} FROM ${quoteName(view.database)}.${quoteName(view.name)}`)
  })
