/** A multi-valued index, `CAST(json AS type ARRAY)`, has an entry for each distinct element of the array. */
import { InvalidValue } from "#core/errors"
import { compile } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import type { ColumnInfo, TableInfo } from "#core/model/table"
import { integerRange, isStringType, typeToSql } from "#core/types/types"
import type { Json } from "#core/values/json"
import { type JsonNode, JsonUnsigned } from "#core/values/json-node"
import { formatJson } from "#core/values/json-text"
import { charCount } from "#core/values/text"
import type { Value } from "#core/values/value"
import { refusal } from "../attempt-rows.js"
import type { RowBatch } from "./batch.js"
import { columnsIn, parseDefinition } from "./definitions.js"

const INVALID_FOR_INDEX = 3903

/** The hidden columns that stand for arrays. */
export const arrayColumns = (table: TableInfo): ReadonlyArray<ColumnInfo> =>
  table.indexes
    .filter((index) => index.multiValued)
    .flatMap((index) => index.columns.map(({ column }) => column))
    .filter((column) => column.hidden && /\barray\)$/i.test(column.generated?.expression ?? ""))

/** Gives undefined for an element that the type cannot hold. */
function elementReader({ type, generated }: ColumnInfo): ((node: JsonNode) => Value | undefined) | undefined {
  if (type.name === "bigint") {
    const [min, max] = integerRange(type)
    return (node) => {
      const value = node instanceof JsonUnsigned ? node.value : node
      return typeof value === "bigint" && value >= min && value <= max ? value : undefined
    }
  }
  if (!isStringType(type)) return undefined
  // The hidden column is binary for CHAR too, so only the cast tells whether the length counts bytes.
  const size = /\bbinary\(\d+\) array\)$/i.test(generated!.expression)
    ? (text: string) => Buffer.byteLength(text)
    : charCount
  // TiDB indexes the bytes of a string, trailing spaces included.
  return (node) => (typeof node === "string" && size(node) <= type.length ? Buffer.from(node) : undefined)
}

export class ArrayElements {
  readonly document: Expr
  private readonly readElement: (node: JsonNode) => Value | undefined

  constructor(
    table: TableInfo,
    readonly column: ColumnInfo,
    private readonly environment: Environment,
  ) {
    this.document = parseDefinition(
      column.generated!.expression,
      table.columns,
      environment,
      "a multi-valued index",
      (syntax) => (syntax.kind === "cast" ? syntax.args[0]! : syntax),
    )
    const readElement = elementReader(column)
    if (readElement === undefined || this.document.type.name !== "json") {
      throw refusal(`a multi-valued index of ${typeToSql(column.type)}`)
    }
    this.readElement = readElement
  }

  /** For each row, the values to index. NULL is indexed as one NULL, and an empty array not at all. */
  of(batch: RowBatch): (row: number) => ReadonlyArray<Value> {
    const evaluate = compile(this.document, this.environment, columnsIn(batch, this.environment.timeZone))
    return (row) => {
      const json = evaluate(row) as Json | null
      if (json === null) return [null]
      const elements = (Array.isArray(json.node) ? json.node : [json.node]).map((node) => {
        const element = this.readElement(node)
        if (element !== undefined) return element
        const reason = `${formatJson(node).slice(0, 60)} does not suit a multi-valued index of ${typeToSql(this.column.type)}`
        throw new InvalidValue({ reason, code: INVALID_FOR_INDEX })
      })
      return [...new Map(elements.map((element) => [String(element), element])).values()]
    }
  }
}
