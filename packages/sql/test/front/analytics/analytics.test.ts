import { layer } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { TestCluster } from "tistream/testing"
import { Session } from "#sql/session/session"
import * as Sql from "#sql/session/sql"
import { expectAnswer, readAnswers } from "../answer-file.js"
import { shopStatements, VIEWS } from "./shop.js"

const setup = [...shopStatements(), ...VIEWS.map((view) => `CREATE TEMPORARY VIEW ${view}`)]

const shop = Layer.effectDiscard(Sql.script(setup.join(";\n"))).pipe(
  Layer.provideMerge(Session.layer()),
  Layer.provide(TestCluster.layer({ database: "test" })),
)

layer(shop, { timeout: "2 minutes", excludeTestServices: true })("answers an analyst as TiDB did", (it) => {
  for (const answer of readAnswers(new URL("answers.jsonl", import.meta.url))) {
    it.effect(answer.sql, () => Effect.flatMap(Session, (session) => expectAnswer(session, answer)))
  }
})
