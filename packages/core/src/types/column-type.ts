/** The types of TiDB. As there, BINARY, VARBINARY and the BLOBs are string types with the collation "binary". */
export type TypeName =
  | "tinyint"
  | "smallint"
  | "mediumint"
  | "int"
  | "bigint"
  | "year"
  | "bit"
  | "float"
  | "double"
  | "decimal"
  | "date"
  | "datetime"
  | "timestamp"
  | "time"
  | "char"
  | "varchar"
  | "tinytext"
  | "text"
  | "mediumtext"
  | "longtext"
  | "enum"
  | "set"
  | "json"
  | "vector"
  | "null"

/** The type of a column or an expression. It is plain data, so plans can be printed and sent to other processes. */
export interface ColumnType {
  readonly name: TypeName
  readonly unsigned: boolean
  readonly nullable: boolean
  /** Digits, characters, bits or dimensions; -1 when not stated. */
  readonly length: number
  /** Digits after the point, for decimals and times; -1 when not stated. */
  readonly scale: number
  /** "binary" for everything but text, ENUM and SET. */
  readonly charset: string
  readonly collation: string
  /** The members of an ENUM or SET; otherwise empty. */
  readonly members: ReadonlyArray<string>
}
