import { layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { Session } from "#sql/session/session"
import { recordedPath } from "../support/recorded.js"
import { expectAnswer, readAnswers } from "./answer-file.js"

const shapes = TestCluster.layer({ dump: recordedPath("shapes.kv.jsonl.gz") })

layer(shapes, { timeout: "2 minutes" })("answers as TiDB did", (it) => {
  for (const answer of readAnswers(new URL("dialect.answers.jsonl", import.meta.url))) {
    it.scoped(answer.sql, () =>
      Effect.flatMap(Session.make({ database: "shapes" }), (session) => expectAnswer(session, answer)),
    )
  }
})
