import { Unsupported } from "../errors.js"
import type { ColumnType, TypeName } from "./column-type.js"
import { makeType } from "./types.js"

/** A type as TiDB's schema and the coprocessor protocol state it. */
export interface FieldType {
  readonly tp: number
  readonly flag: number
  readonly flen: number
  readonly decimal: number
  readonly charset: string
  readonly collation: string
  readonly elems: ReadonlyArray<string>
}

/** The bits of `FieldType.flag`. */
export const MysqlFlag = {
  notNull: 1,
  primaryKey: 2,
  uniqueKey: 4,
  multipleKey: 8,
  unsigned: 32,
  zerofill: 64,
  binary: 128,
  autoIncrement: 512,
  noDefault: 4096,
  onUpdateNow: 8192,
  preventNullInsert: 1 << 20,
} as const

const CODES: Readonly<Record<TypeName, number>> = {
  tinyint: 1,
  smallint: 2,
  int: 3,
  float: 4,
  double: 5,
  null: 6,
  timestamp: 7,
  bigint: 8,
  mediumint: 9,
  date: 10,
  time: 11,
  datetime: 12,
  year: 13,
  varchar: 15,
  bit: 16,
  vector: 225,
  json: 245,
  decimal: 246,
  enum: 247,
  set: 248,
  tinytext: 249,
  mediumtext: 250,
  longtext: 251,
  text: 252,
  char: 254,
}

const VAR_STRING = 253
const GEOMETRY = 255

const NAMES = new Map(Object.entries(CODES).map(([name, code]) => [code, name as TypeName])).set(VAR_STRING, "varchar")

export const mysqlTypeCode = (type: ColumnType): number => CODES[type.name]

export function typeFromFieldType(field: FieldType): ColumnType {
  const name = NAMES.get(field.tp)
  if (name === undefined) {
    throw new Unsupported({ construct: field.tp === GEOMETRY ? "the GEOMETRY type" : `the column type ${field.tp}` })
  }
  const plain = makeType(name)
  const textual = plain.charset !== "binary"
  return makeType(name, {
    unsigned: plain.unsigned || (field.flag & MysqlFlag.unsigned) !== 0,
    nullable: (field.flag & MysqlFlag.notNull) === 0,
    length: field.flen,
    scale: field.decimal,
    members: field.elems,
    ...(textual && field.collation !== "" && { collation: field.collation.toLowerCase() }),
    ...(textual && field.collation === "" && field.charset !== "" && { charset: field.charset.toLowerCase() }),
  })
}

export const typeToFieldType = (type: ColumnType): FieldType => ({
  tp: mysqlTypeCode(type),
  flag:
    (type.nullable ? 0 : MysqlFlag.notNull) |
    (type.unsigned ? MysqlFlag.unsigned : 0) |
    (type.charset === "binary" ? MysqlFlag.binary : 0),
  flen: type.length,
  decimal: type.scale,
  charset: type.charset,
  collation: type.collation,
  elems: type.members,
})
