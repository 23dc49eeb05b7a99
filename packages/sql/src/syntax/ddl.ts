import type { Cursor } from "./cursor.js"
import { acceptCharsetKeyword } from "./data-types.js"
import type {
  CharsetOptions,
  DdlStatement,
  PartitioningSyntax,
  PartitionSyntax,
  PartitionValue,
  TableOptions,
} from "./definition.js"
import { parseArithmetic, parseExpression } from "./expressions.js"
import { words } from "./keywords.js"
import { parseWhole } from "./parser.js"
import { parseAddedElements, parseKey, parseTableElements } from "./table-elements.js"
import { parseQualifiedName } from "./tables.js"

const NUMERIC_OPTIONS: Readonly<
  Record<string, "autoIncrement" | "autoIdCache" | "autoRandomBase" | "shardRowIdBits" | "preSplitRegions">
> = {
  AUTO_INCREMENT: "autoIncrement",
  AUTO_ID_CACHE: "autoIdCache",
  AUTO_RANDOM_BASE: "autoRandomBase",
  SHARD_ROW_ID_BITS: "shardRowIdBits",
  PRE_SPLIT_REGIONS: "preSplitRegions",
}

/** MySQL's options that TiDB reads and ignores. */
const IGNORED_OPTIONS = words(`
  ENGINE ROW_FORMAT KEY_BLOCK_SIZE AVG_ROW_LENGTH MAX_ROWS MIN_ROWS CHECKSUM PACK_KEYS DELAY_KEY_WRITE STATS_PERSISTENT
  STATS_AUTO_RECALC STATS_SAMPLE_PAGES ENCRYPTION
`)

const onEmbedded = (cursor: Cursor, what: string): never =>
  cursor.refuse(`${what} on the embedded cluster`, "It creates, drops and truncates, and adds a column or an index")

function acceptOption(cursor: Cursor, options: TableOptions): boolean {
  const value = <A>(read: () => A): A => {
    cursor.accept("=")
    return read()
  }
  cursor.accept("DEFAULT")
  const { key } = cursor.peek()
  if (acceptCharsetKeyword(cursor)) options.charset = value(() => cursor.charsetName())
  else if (cursor.accept("COLLATE")) options.collation = value(() => cursor.charsetName())
  else if (cursor.accept("COMMENT")) options.comment = value(() => cursor.string())
  else if (cursor.accept("COMPRESSION")) options.compression = value(() => cursor.string())
  else if (NUMERIC_OPTIONS[key] && cursor.accept(key)) options[NUMERIC_OPTIONS[key]] = value(() => cursor.integer())
  else if (IGNORED_OPTIONS.has(key) && cursor.accept(key)) value(() => cursor.next())
  else if (/^(TTL|PLACEMENT|TABLESPACE|STATS_)/.test(key)) onEmbedded(cursor, `the option ${key}`)
  else return false
  return true
}

function parseOptions(cursor: Cursor): TableOptions & CharsetOptions {
  const options: TableOptions = {}
  while (acceptOption(cursor, options)) cursor.accept(",")
  return options
}

function parsePartition(cursor: Cursor): PartitionSyntax {
  const value = (): PartitionValue => cursor.acceptOneOf("MAXVALUE", "DEFAULT") ?? parseArithmetic(cursor)
  const tuple = (item: PartitionValue) => (typeof item !== "string" && item.kind === "row" ? item.args : [item])
  cursor.expect("PARTITION")
  const name = cursor.name("a partition")
  let values: Pick<PartitionSyntax, "lessThan" | "inValues"> = {}
  if (cursor.accept("VALUES", "LESS", "THAN")) {
    values = { lessThan: cursor.accept("MAXVALUE") ? ["MAXVALUE"] : cursor.parenthesized(() => cursor.list(value)) }
  } else if (cursor.accept("VALUES", "IN"))
    values = { inValues: cursor.parenthesized(() => cursor.list(value)).map(tuple) }
  else if (cursor.accept("DEFAULT")) values = { inValues: [["DEFAULT"]] }
  const options: TableOptions = {}
  while (acceptOption(cursor, options));
  return { name, ...values, comment: options.comment }
}

function parsePartitioning(cursor: Cursor): PartitioningSyntax | undefined {
  if (!cursor.accept("PARTITION", "BY")) return undefined
  // TiDB has no linear hashing, and takes the plain kind instead.
  cursor.accept("LINEAR")
  const method = cursor.expectOneOf("RANGE", "HASH", "LIST", "KEY")
  const byColumns = method === "KEY" || (method !== "HASH" && cursor.accept("COLUMNS"))
  const columns = byColumns ? cursor.optionalList(() => cursor.name("a column")) : []
  const expression = byColumns ? undefined : cursor.parenthesized(() => parseExpression(cursor))
  const count = cursor.accept("PARTITIONS") ? Number(cursor.integer()) : undefined
  if (cursor.at("INTERVAL") || cursor.at("SUBPARTITION")) onEmbedded(cursor, `${cursor.peek().key} in PARTITION BY`)
  const partitions = cursor.at("(") ? cursor.parenthesized(() => cursor.list(() => parsePartition(cursor))) : []
  return { method, expression, columns, count, partitions }
}

function parseCreateTable(cursor: Cursor): DdlStatement {
  const ifNotExists = cursor.accept("IF", "NOT", "EXISTS")
  const table = parseQualifiedName(cursor)
  if (cursor.accept("LIKE"))
    return { kind: "create table", table, ifNotExists, definition: { like: parseQualifiedName(cursor) } }
  const refuseQuery = () => {
    if (cursor.at("AS") || cursor.at("SELECT"))
      cursor.refuse("CREATE TABLE ... AS SELECT", "Create the table, then INSERT ... SELECT")
  }
  refuseQuery()
  const definition = {
    ...parseTableElements(cursor),
    options: parseOptions(cursor),
    partitioning: parsePartitioning(cursor),
  }
  refuseQuery()
  return { kind: "create table", table, ifNotExists, definition }
}

function parseAlteration(cursor: Cursor): DdlStatement {
  const table = parseQualifiedName(cursor)
  if (cursor.accept("SET", "TIFLASH", "REPLICA"))
    return { kind: "set tiflash replica", table, count: Number(cursor.integer()) }
  if (!cursor.accept("ADD") || cursor.at("PARTITION")) onEmbedded(cursor, `ALTER TABLE ... ${cursor.peek().key}`)
  cursor.accept("COLUMN")
  const elements = cursor.at("(") || cursor.at("IF") ? undefined : parseAddedElements(cursor)
  const [column] = elements?.columns ?? []
  const [key] = elements?.keys ?? []
  if (cursor.atEnd() && Object.values(elements ?? {}).flat().length === 1) {
    if (column !== undefined) return { kind: "add column", table, column }
    if (key !== undefined) return { kind: "add index", table, key }
  }
  return onEmbedded(cursor, "an ALTER TABLE that adds anything but one last column or one index")
}

function parseCreateIndex(cursor: Cursor, role: "unique" | "index"): DdlStatement {
  if (cursor.at("IF")) onEmbedded(cursor, "CREATE INDEX IF NOT EXISTS")
  const name = cursor.name("an index")
  cursor.expect("ON")
  return { kind: "add index", table: parseQualifiedName(cursor), key: parseKey(cursor, role, name) }
}

function parseAny(cursor: Cursor): DdlStatement {
  if (cursor.accept("ALTER", "TABLE")) return parseAlteration(cursor)
  if (cursor.accept("CREATE", "INDEX")) return parseCreateIndex(cursor, "index")
  if (cursor.accept("CREATE", "UNIQUE", "INDEX")) return parseCreateIndex(cursor, "unique")
  if (cursor.accept("CREATE", "TABLE")) return parseCreateTable(cursor)
  if (cursor.accept("CREATE", "DATABASE") || cursor.accept("CREATE", "SCHEMA")) {
    const ifNotExists = cursor.accept("IF", "NOT", "EXISTS")
    return { kind: "create database", ifNotExists, name: cursor.name("a database"), options: parseOptions(cursor) }
  }
  if (cursor.accept("DROP", "DATABASE") || cursor.accept("DROP", "SCHEMA")) {
    return { kind: "drop database", ifExists: cursor.accept("IF", "EXISTS"), name: cursor.name("a database") }
  }
  if (cursor.accept("TRUNCATE")) {
    cursor.accept("TABLE")
    return { kind: "truncate", table: parseQualifiedName(cursor) }
  }
  const verb = cursor.next().key
  const object = verb === "DROP" ? cursor.acceptOneOf("TABLE", "TABLES", "VIEW") : undefined
  if (object === undefined) return onEmbedded(cursor, `${verb} ${cursor.peek().key}`.trim())
  const ifExists = cursor.accept("IF", "EXISTS")
  const tables = cursor.list(() => parseQualifiedName(cursor))
  cursor.acceptOneOf("RESTRICT", "CASCADE")
  return { kind: object === "VIEW" ? "drop view" : "drop table", tables, ifExists }
}

export function parseDdl(text: string): DdlStatement {
  return parseWhole(text, parseAny)
}
