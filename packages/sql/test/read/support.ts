import { Chunk, Effect, Stream } from "effect"
import { type EmbeddedOptions, TestCluster } from "tistream/testing"
import { aggregate } from "#core/expr/aggregates"
import { condition } from "#core/expr/call"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { columnFor } from "#core/expr/literals"
import { TimeZone } from "#core/values/time-zone"
import { parseTableExpression } from "#sql/bind/table-expression"
import { Catalog } from "#sql/catalog/catalog"
import type { SchemaView } from "#sql/catalog/schema-view"

import { prepareRead, runRead } from "#sql/read/read"
import type { ReadRequest } from "#sql/read/request"
import { openSnapshot } from "#sql/read/snapshot"
import { ReadStats } from "#sql/read/stats"
import { sourceColumns, type TableSource, tableSource } from "#sql/read/table-source"
import { Settings } from "#sql/settings/settings"
import type { Options, SettingValues } from "#sql/settings/values"
import { quoteName } from "#sql/syntax/quote"
import { recordedLines, recordedPath } from "../support/recorded.js"

export const shapesDump = recordedPath("shapes.kv.jsonl.gz")

export const tableNames = (set: string): Array<string> =>
  recordedLines(`${set}.tables.jsonl`)
    .filter(({ create }) => create.startsWith("CREATE TABLE"))
    .map(({ table }) => table)

export const embedded = (cluster: EmbeddedOptions, settings: Options = {}) =>
  TestCluster.layer({ ...cluster, ...settings })

export const currentSchema = Effect.gen(function* () {
  return yield* (yield* Catalog).at(yield* openSnapshot(yield* Settings))
})

/** A read of one table, with its parts in SQL, so that TiDB can be asked the same. */
export interface Question {
  table: string
  database?: string
  where?: string
  /** By default all columns. With `aggregates`, the group keys. */
  select?: Array<string>
  aggregates?: Array<[name: string, argument?: string]>
  order?: Array<[expression: string, descending: boolean]>
  limit?: number
  keyOrder?: boolean
}

export interface Manner {
  /** The index to force; "" for none. */
  index?: string
  partitions?: Array<string>
  settings?: Partial<SettingValues>
}

export function toSql({ table, database = "shapes", where, select, aggregates, order = [], limit }: Question) {
  const calls = (aggregates ?? []).map(([name, argument = "*"]) => `${name}(${argument})`)
  return [
    `SELECT ${[...(select ?? (aggregates ? [] : ["*"])), ...calls].join(", ")} FROM ${quoteName(database)}.${quoteName(table)}`,
    where && `WHERE ${where}`,
    aggregates && select?.length && `GROUP BY ${select.join(", ")}`,
    order.length &&
      `ORDER BY ${order.map(([expression, descending]) => expression + (descending ? " DESC" : "")).join(", ")}`,
    limit !== undefined && `LIMIT ${limit}`,
  ]
    .filter(Boolean)
    .join(" ")
}

export function requestOf(source: TableSource, question: Question): ReadRequest {
  const environment = { timeZone: TimeZone.parse(source.settings.timeZone ?? "UTC") }
  const all = sourceColumns(source)
  const references = all.map(({ name, type }, id): ColumnRef => ({ _tag: "Column", id, name, type }))
  const parse = (text: string) => parseTableExpression(text, references, environment)
  const selected = question.select?.map(parse)
  let nextId = references.length
  const define = (value: Expr) => ({ column: columnFor(nextId++, "key", value), value })
  const aggregates = question.aggregates?.map(([name, argument]) => {
    const value = aggregate(name, argument === undefined ? [] : [parse(argument)])
    return { column: { _tag: "Column", id: nextId++, name, type: value.type } as const, value }
  })
  return {
    columns: references.map((column, at) => ({ column, value: all[at]!.id })),
    filters: question.where === undefined ? [] : [condition(parse(question.where))],
    aggregate: aggregates && { keys: (selected ?? []).map(define), aggregates },
    order: question.order?.map(([text, descending]) => ({ expr: parse(text), descending })),
    limit: question.limit === undefined ? undefined : BigInt(question.limit),
    output: aggregates ? undefined : (selected ?? references.filter((_, at) => all[at]!.listed)),
    keyOrder: question.keyOrder,
    environment,
  }
}

export const planFor = (schema: SchemaView, question: Question, { index, partitions, settings }: Manner = {}) =>
  Effect.gen(function* () {
    const source = tableSource(schema, yield* schema.table(question.database ?? "shapes", question.table), {
      hints: index === undefined ? [] : [{ kind: "force", indexes: index === "" ? [] : [index] }],
      partitions,
      settings: { ...schema.settings, ...settings },
    })
    return { source, plan: yield* prepareRead(source, requestOf(source, question)) }
  })

/** The answer as TiDB's text, with the plan and what running it cost. */
export const askAt = (schema: SchemaView, question: Question, manner: Manner = {}) =>
  Effect.gen(function* () {
    const { source, plan } = yield* planFor(schema, question, manner)
    const stats = new ReadStats()
    const chunks = Chunk.toArray(yield* Stream.runCollect(runRead(source, plan, stats)))
    return { rows: chunks.flatMap((chunk) => chunk.toText()), chunks, plan, stats }
  })

export const ask = (question: Question, manner: Manner = {}) =>
  Effect.scoped(Effect.flatMap(currentSchema, (schema) => askAt(schema, question, manner)))
