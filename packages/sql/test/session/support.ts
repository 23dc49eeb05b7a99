import { Effect } from "effect"
import { Session, type SessionOptions } from "#sql/session/session"
import { ask } from "../front/support.js"

/** A new session, with short ways to ask it. */
export const openSession = (options?: SessionOptions) =>
  Effect.map(Session.make(options), (session) => {
    const rows = (sql: string, parameters?: ReadonlyArray<unknown>) =>
      Effect.map(ask(session, sql, parameters), (answer) => answer.rows)
    return {
      rows,
      cells: (sql: string, parameters?: ReadonlyArray<unknown>) =>
        Effect.map(rows(sql, parameters), (all) => all.flat()),
      failure: (sql: string) => Effect.flip(rows(sql)),
    }
  })

export const SETUP = `
  CREATE TABLE people (id INT PRIMARY KEY, name VARCHAR(200), seen TIMESTAMP NULL, KEY by_name (name));
  INSERT INTO people VALUES (1, 'Ada', '2024-01-01 00:00:00'), (2, 'Bo', NULL), (3, 'Cy', NULL);
  CREATE DATABASE other;
  CREATE TABLE other.parts (id INT PRIMARY KEY) PARTITION BY HASH (id) PARTITIONS 2;
  INSERT INTO other.parts VALUES (1), (2), (3)`
