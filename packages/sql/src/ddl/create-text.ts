import { toHex } from "#core/codec/bytes"
import { type ColumnInfo, type IndexInfo, type TableInfo, visibleColumns } from "#core/model/table"
import { MysqlFlag } from "#core/types/field-type"
import { defaultCollation, fspOf, hasMembers, typeToSql } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { bytesToText, textToBytes } from "#core/values/text"
import type { TimeZone } from "#core/values/time-zone"
import type { CatalogTable } from "../catalog/schema-view.js"
import { TIME_UNITS } from "../syntax/keywords.js"
import { quoteName, quoteString } from "../syntax/quote.js"

interface Placed {
  readonly comment?: string
  readonly policy_ref_info?: { readonly name: { readonly O: string } } | null
}

/** The parts of a stored definition that only people need, and that the table model therefore lacks. */
export interface Remarks extends Placed {
  readonly compression?: string
  readonly pre_split_regions?: number
  readonly index_info?: ReadonlyArray<{
    id: number
    comment?: string
    condition_expr_string?: string
    vector_index?: { distance_metric: string } | null
  }> | null
  readonly partition?: { readonly definitions?: ReadonlyArray<Placed> } | null
  readonly view?: { readonly view_algorithm?: number } | null
  readonly ttl_info?: {
    column: { O: string }
    interval_expr: string
    interval_time_unit: number
    enable: boolean
    job_interval?: string
  } | null
}

export const remarksOf = ({ definition }: CatalogTable): Remarks => JSON.parse(bytesToText(definition)) as Remarks

export interface Counters {
  /** The next values that AUTO_INCREMENT and AUTO_RANDOM would be given in bulk. */
  readonly autoIncrement: bigint
  readonly autoRandom: bigint
}

const when = (condition: unknown, text: string): string => (condition ? text : "")
const nameList = (names: ReadonlyArray<string>): string => names.map(quoteName).join(",")
const comment = (text: string | undefined, joiner = " "): string =>
  text ? ` COMMENT${joiner}${quoteString(text)}` : ""
const placement = ({ policy_ref_info: policy }: Placed): string =>
  policy ? ` /*T![placement] PLACEMENT POLICY=${quoteName(policy.name.O)} */` : ""
export const fspSuffix = ({ type }: ColumnInfo): string => when(fspOf(type) > 0, `(${fspOf(type)})`)

export function typeText({ type, fieldType }: ColumnInfo): string {
  if (type.name === "year") return "year(4)"
  const zerofill = (fieldType.flag & MysqlFlag.zerofill) !== 0
  // A display width is shown only where it means something: padding, or a boolean.
  const showsWidth = zerofill || (type.name === "tinyint" && type.length === 1)
  const text = showsWidth ? typeToSql(type).replace(/int\b/, `int(${type.length})`) : typeToSql(type)
  return text + when(zerofill, " zerofill")
}

/** A default as DESCRIBE shows it. A TIMESTAMP's is stored in UTC and shown in the session's zone. */
export function defaultText(column: ColumnInfo, zone: TimeZone): string | null {
  const { defaultValue: value, type } = column
  if (value === null) return null
  // TiDB shows even the text of an expression as bits here.
  if (typeof value !== "string" || (type.name === "bit" && column.defaultIsExpression)) {
    return `b'${BigInt(`0x0${toHex(typeof value === "string" ? textToBytes(value) : value)}`).toString(2)}'`
  }
  if (/^(datetime|timestamp)$/.test(type.name) && value.toUpperCase() === "CURRENT_TIMESTAMP")
    return value + fspSuffix(column)
  const time = type.name === "timestamp" && column.version >= 1 ? DateTime.parse(value) : undefined
  return time === undefined || time.isZero ? value : zone.fromUtc(time).format(fspOf(type))
}

function defaultClause(column: ColumnInfo, zone: TimeZone): string {
  const { type, noDefault, generated, autoIncrement, defaultIsExpression } = column
  if (noDefault || generated || autoIncrement) return ""
  const text = defaultText(column, zone)
  if (text === null) return when(type.nullable, `${when(type.name === "timestamp", " NULL")} DEFAULT NULL`)
  const temporal = /^(date|timestamp)/.test(type.name)
  if (defaultIsExpression || (temporal && text === "CURRENT_DATE")) return ` DEFAULT (${column.defaultValue})`
  return ` DEFAULT ${type.name === "bit" || (temporal && text.startsWith("CURRENT_TIMESTAMP")) ? text : quoteString(text)}`
}

function columnLine(column: ColumnInfo, table: TableInfo, zone: TimeZone): string {
  const { charset, collation } = column.fieldType
  const isText = column.type.charset !== "binary" || hasMembers(column.type)
  const { randomBits, randomRangeBits } = table.autoId
  const key =
    table.handle._tag === "Common"
      ? table.handle.index.columns[0]!.column
      : table.handle._tag === "Integer" && table.handle.column
  return [
    `${quoteName(column.name)} ${typeText(column)}`,
    when(isText && charset !== table.charset, ` CHARACTER SET ${charset}`),
    when(isText && (collation !== table.collation || collation !== defaultCollation(charset)), ` COLLATE ${collation}`),
    column.generated
      ? ` GENERATED ALWAYS AS (${column.generated.expression}) ${column.generated.stored ? "STORED" : "VIRTUAL"}`
      : "",
    when(!column.type.nullable || column.autoIncrement, " NOT NULL"),
    when(column.autoIncrement, " AUTO_INCREMENT"),
    defaultClause(column, zone),
    when(column.onUpdateNow, ` ON UPDATE CURRENT_TIMESTAMP${fspSuffix(column)}`),
    when(
      randomBits > 0 && key === column,
      ` /*T![auto_rand] AUTO_RANDOM(${randomBits}${when(randomRangeBits !== 64, `, ${randomRangeBits}`)}) */`,
    ),
    comment(column.comment),
  ].join("")
}

const clustering = (clustered: boolean): string => ` /*T![clustered_index] ${when(!clustered, "NON")}CLUSTERED */`

function indexLine(index: IndexInfo, table: TableInfo, remarks: Remarks): string {
  const stored = remarks.index_info?.find(({ id }) => id === index.id)
  const parts = index.columns.map(({ column, prefixLength }) =>
    column.hidden
      ? `(${column.generated?.expression})`
      : quoteName(column.name) + when(prefixLength, `(${prefixLength})`),
  )
  const metric = stored?.vector_index?.distance_metric
  const head = index.primary ? "PRIMARY KEY" : `${when(index.unique, "UNIQUE ")}KEY ${quoteName(index.name)}`
  return [
    metric ? `VECTOR INDEX ${quoteName(index.name)}((VEC_${metric}_DISTANCE(${parts})))` : `${head} (${parts})`,
    when(stored?.condition_expr_string, ` WHERE ${stored?.condition_expr_string}`),
    when(index.invisible, " /*!80000 INVISIBLE */"),
    comment(stored?.comment),
    when(index.primary, clustering(table.handle._tag !== "RowId")),
    when(index.global, " /*T![global_index] GLOBAL */"),
  ].join("")
}

function constraintLines({ info, database }: CatalogTable): Array<string> {
  const foreignKeys = info.foreignKeys.map((key) => {
    const elsewhere =
      key.referencedDatabase !== "" && key.referencedDatabase.toLowerCase() !== database.name.toLowerCase()
    return [
      `CONSTRAINT ${quoteName(key.name)} FOREIGN KEY (${nameList(key.columns)}) REFERENCES `,
      when(elsewhere, `${quoteName(key.referencedDatabase)}.`),
      `${quoteName(key.referencedTable)} (${nameList(key.referencedColumns)})`,
      when(key.onDelete, ` ON DELETE ${key.onDelete}`),
      when(key.onUpdate, ` ON UPDATE ${key.onUpdate}`),
      when(!key.enforced, " /* FOREIGN KEY INVALID */"),
    ].join("")
  })
  const checks = info.checks
    .filter(({ isPublic }) => isPublic)
    .map(
      ({ name, expression, enforced }) =>
        `CONSTRAINT ${quoteName(name)} CHECK ((${expression}))${when(!enforced, " /*!80016 NOT ENFORCED */")}`,
    )
  return [...foreignKeys, ...checks]
}

function tableOptions(table: TableInfo, remarks: Remarks, { autoIncrement, autoRandom }: Counters): string {
  const { cache, shardRowIdBits, randomBits } = table.autoId
  const preSplit = when(remarks.pre_split_regions, `PRE_SPLIT_REGIONS=${remarks.pre_split_regions} `)
  return [
    `ENGINE=InnoDB DEFAULT CHARSET=${table.charset || "utf8mb4"}`,
    when(table.collation !== "" && table.collation !== "binary", ` COLLATE=${table.collation}`),
    when(remarks.compression, ` COMPRESSION='${remarks.compression}'`),
    when(autoIncrement > 1n, ` AUTO_INCREMENT=${autoIncrement}`),
    when(cache !== 0, ` /*T![auto_id_cache] AUTO_ID_CACHE=${cache} */`),
    when(autoRandom > 1n, ` /*T![auto_rand_base] AUTO_RANDOM_BASE=${autoRandom} */`),
    when(shardRowIdBits > 0, ` /*T! SHARD_ROW_ID_BITS=${shardRowIdBits} ${preSplit}*/`),
    when(randomBits > 0 && preSplit, ` /*T! ${preSplit}*/`),
    comment(table.comment, "="),
    when(table.temporary, " ON COMMIT DELETE ROWS"),
    placement(remarks),
    when(table.cached, " /* CACHED ON */"),
  ].join("")
}

function partitionClause({ partitioning }: TableInfo, remarks: Remarks): string {
  if (partitioning === undefined) return ""
  const { kind, expression, columns, emptyColumns, definitions } = partitioning
  const extras = definitions
    .map((_, index) => remarks.partition?.definitions?.[index] ?? {})
    .map((stored) => comment(stored.comment) + placement(stored))
  const by =
    kind === "key"
      ? `(${when(!emptyColumns, nameList(columns))})`
      : columns.length > 0
        ? `COLUMNS(${nameList(columns)})`
        : `(${expression})`
  const head = `\nPARTITION BY ${kind.toUpperCase()} ${by}`
  const counted = kind === "hash" || kind === "key"
  if (counted && definitions.every(({ name }, index) => name === `p${index}` && extras[index] === "")) {
    return `${head} PARTITIONS ${definitions.length}`
  }
  const lines = definitions.map(({ name, lessThan, inValues }, index) => {
    const tuples = inValues.map((tuple) => (tuple.length > 1 ? `(${tuple})` : tuple[0])).join(",")
    const list = /^(DEFAULT)?$/i.test(tuples) ? " DEFAULT" : ` VALUES IN (${tuples})`
    return `PARTITION ${quoteName(name)}${when(!counted, kind === "range" ? ` VALUES LESS THAN (${lessThan})` : list)}${extras[index]}`
  })
  return `${head}\n(${lines.join(",\n ")})`
}

function timeToLive({ ttl_info: ttl }: Remarks): string {
  if (!ttl) return ""
  // TiDB numbers the units from 1, in the order of this list.
  const unit = [...TIME_UNITS][ttl.interval_time_unit - 1]
  const options = [
    `TTL=${quoteName(ttl.column.O)} + INTERVAL ${ttl.interval_expr} ${unit}`,
    `TTL_ENABLE='${ttl.enable ? "ON" : "OFF"}'`,
    `TTL_JOB_INTERVAL='${ttl.job_interval || "1h"}'`,
  ]
  return options.map((option) => ` /*T![ttl] ${option} */`).join("")
}

/** The text of SHOW CREATE TABLE, for a table or a view. */
export function createText(table: CatalogTable, counters: Counters, zone: TimeZone): string {
  const { info } = table
  const remarks = remarksOf(table)
  if (info.view !== undefined) {
    const { definer, security, columns, select } = info.view
    const at = definer.lastIndexOf("@")
    return [
      `CREATE ALGORITHM=${["UNDEFINED", "MERGE", "TEMPTABLE"][remarks.view?.view_algorithm ?? 0]}`,
      `DEFINER=${quoteName(definer.slice(0, at))}@${quoteName(definer.slice(at + 1))} SQL SECURITY ${security.toUpperCase()}`,
      `VIEW ${quoteName(info.name)} (${columns.map(quoteName).join(", ")}) AS ${select}`,
    ].join(" ")
  }
  const lines = [
    ...visibleColumns(info).map((column) => columnLine(column, info, zone)),
    ...(info.handle._tag === "Integer"
      ? [`PRIMARY KEY (${quoteName(info.handle.column.name)})${clustering(true)}`]
      : []),
    ...info.indexes.filter(({ isPublic }) => isPublic).map((index) => indexLine(index, info, remarks)),
    ...constraintLines(table),
  ]
  const head = `CREATE ${when(info.temporary, "GLOBAL TEMPORARY ")}TABLE ${quoteName(info.name)}`
  return `${head} (\n  ${lines.join(",\n  ")}\n) ${tableOptions(info, remarks, counters)}${partitionClause(info, remarks)}${timeToLive(remarks)}`
}
