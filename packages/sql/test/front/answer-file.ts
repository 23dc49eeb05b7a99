/** A file of queries with TiDB's answers: a live test writes it, and a test without a cluster checks it. */
import { readFileSync } from "node:fs"
import { Effect } from "effect"
import type { Connection } from "mysql2/promise"
import { expect } from "vitest"
import type { Session } from "#sql/session/session"
import { splitScript } from "#sql/syntax/split"
import { askTidb } from "../support/live.js"
import { ask, comparable, isOrdered } from "./support.js"

export async function tidbAnswer(tidb: Connection, sql: string, ordered = isOrdered(sql)) {
  return askTidb(tidb, sql).then(
    ({ fields, rows }) => ({
      sql,
      names: fields.map(({ name }) => name),
      types: fields.map(({ columnType }) => columnType),
      rows: comparable(rows, fields, ordered),
    }),
    (error) => (error.errno > 0 ? { sql, error: error.errno } : Promise.reject(error)),
  )
}

export async function answerLines(tidb: Connection, script: URL) {
  const lines = []
  for (const { sql } of splitScript(readFileSync(script, "utf8"))) {
    lines.push(`${JSON.stringify(await tidbAnswer(tidb, sql))}\n`)
  }
  return lines.join("")
}

export const readAnswers = (file: URL) =>
  readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))

export const expectAnswer = (session: Session, { sql, names, types, rows, error }) =>
  Effect.gen(function* () {
    const answer = ask(session, sql)
    if (error !== undefined) {
      return expect((yield* Effect.flip(answer))._tag, sql).toMatch(/^(InvalidQuery|EvaluationError)$/)
    }
    const ours = yield* answer
    const fields = types.map((columnType: number) => ({ columnType }))
    expect({ names: ours.names, rows: comparable(ours.rows, fields, isOrdered(sql)) }, sql).toEqual({ names, rows })
  })
