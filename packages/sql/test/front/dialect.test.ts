import { readFileSync } from "node:fs"
import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { Session } from "#sql/session/session"
import { recordedPath } from "../support/recorded.js"
import { ask, comparable, isOrdered } from "./support.js"

const answers = readFileSync(new URL("dialect.answers.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line))

layer(TestCluster.layer({ dump: recordedPath("shapes.kv.jsonl.gz") }), { timeout: "2 minutes" })(
  "answers as TiDB did",
  (it) => {
    for (const { sql, names, types, rows, error } of answers) {
      it.scoped(sql, () =>
        Effect.gen(function* () {
          const answer = ask(yield* Session.make({ database: "shapes" }), sql)
          if (error !== undefined)
            return expect((yield* Effect.flip(answer))._tag).toMatch(/^(InvalidQuery|EvaluationError)$/)
          const ours = yield* answer
          expect(ours.names).toEqual(names)
          const fields = types.map((columnType: number) => ({ columnType }))
          expect(comparable(ours.rows, fields, isOrdered(sql))).toEqual(rows)
        }),
      )
    }
  },
)
