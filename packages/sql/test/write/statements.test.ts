import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Session } from "#sql/session/session"
import { Transaction } from "#sql/write/transaction"
import { expectAnswer, readAnswers } from "../front/answer-file.js"
import { execute, locksLeft, select, withTables } from "./support.js"

const DUPLICATE_ENTRY = 1062

it.effect(
  "INSERT, REPLACE, UPDATE and DELETE do what they did in TiDB",
  withTables("", () =>
    Effect.gen(function* () {
      const session = yield* Session.make()
      for (const answer of readAnswers(new URL("statements.answers.jsonl", import.meta.url))) {
        const { sql, affectedRows, error } = answer
        if (sql.startsWith("select")) yield* expectAnswer(session, answer)
        else if (error === undefined) expect(yield* execute(sql), sql).toEqual({ affectedRows })
        else {
          const expected =
            error === DUPLICATE_ENTRY ? /^DuplicateKey$/ : /^(InvalidValue|InvalidQuery|EvaluationError)$/
          expect((yield* Effect.flip(execute(sql)))._tag, sql).toMatch(expected)
        }
      }
      expect(yield* locksLeft).toEqual([])
    }).pipe(Effect.scoped),
  ),
)

const REFUSING_TABLES = `CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 1);
  CREATE TABLE p (id INT) PARTITION BY HASH (id) PARTITIONS 2; INSERT INTO p VALUES (1);
  CREATE TABLE names (name VARCHAR(9) COLLATE utf8mb4_general_ci UNIQUE, plain VARCHAR(9) UNIQUE);
  CREATE TABLE bits (b BIT(8)) PARTITION BY RANGE (b) (PARTITION a VALUES LESS THAN (1), PARTITION b VALUES LESS THAN (9))`

it.effect(
  "refuses the writes that it would not do as asked, and changes nothing",
  withTables(REFUSING_TABLES, () =>
    Effect.gen(function* () {
      const refusals = {
        "DELETE FROM t": "DELETE without WHERE",
        "DELETE FROM t LIMIT 1": "WHERE TRUE",
        "UPDATE t SET n = 2": "UPDATE without WHERE",
        "UPDATE t SET n = 2, n = 3 WHERE id = 1": "one column twice",
        "UPDATE p PARTITION (p1) SET id = 2 WHERE TRUE": "another partition",
        "INSERT INTO names VALUES ('Jos\ufffd', NULL)": "It follows 'Jos'",
        "INSERT INTO bits VALUES (3)": "BIT column",
        "UPDATE t SET n = MAX(id) WHERE id = 1": "Aggregates",
        "UPDATE t JOIN t u USING (id) SET t.n = 2 WHERE TRUE": "several tables",
        "INSERT IGNORE INTO t VALUES (1, 2)": "IGNORE",
        "INSERT INTO t VALUES (1, 2) ON DUPLICATE KEY UPDATE n = 2": "Use REPLACE",
        "WITH t AS (SELECT 1 id) DELETE FROM t WHERE id = 1": "common table",
      }
      for (const [sql, words] of Object.entries(refusals)) {
        expect((yield* Effect.flip(execute(sql))).message, sql).toContain(words)
      }
      expect(yield* execute("INSERT INTO names VALUES ('Jos', 'Jos\ufffd')")).toEqual({ affectedRows: 1 })
      const nested = Transaction.run(() => execute("DELETE FROM t WHERE id = 1"))
      expect((yield* Effect.flip(nested)).message).toContain("inside a transaction")
      expect(yield* select("SELECT * FROM t")).toEqual([[1, 1]])
    }),
  ),
)
