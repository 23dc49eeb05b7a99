import { compareBytes, latin1Key } from "#core/codec/bytes"
import { InvalidValue } from "#core/errors"
import { compile } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { TableInfo } from "#core/model/table"
import { valueToText } from "#core/values/format"
import type { Value } from "#core/values/value"
import { countLeading } from "#tikv/keys"
import { keyHash } from "./key-hash.js"
import { type PartitionScheme, partitionScheme, tupleKey } from "./scheme.js"

/** Values by their column's offset in the table. A TIMESTAMP is the wall time in the environment's zone. */
type Row = ReadonlyArray<Value>

/** From the values of the scheme's terms to the position of their partition, or -1 if there is none. */
export function termLocator(scheme: PartitionScheme): (values: ReadonlyArray<Value>) => number {
  const { ids, keyTypes, upperBounds, fallback } = scheme
  switch (scheme.kind) {
    case "hash": {
      const count = BigInt(ids.length)
      return ([value]) => (value === null ? 0 : Math.abs(Number(BigInt.asIntN(64, value as bigint) % count)))
    }
    case "key": {
      const types = scheme.terms.map(({ type }) => type)
      return (values) => keyHash(values, types) % ids.length
    }
    case "range":
      return (values) => {
        const key = tupleKey(values, keyTypes)
        const position = countLeading(upperBounds, (bound) => compareBytes(bound, key) <= 0)
        return position < ids.length ? position : -1
      }
    case "list": {
      const positions = new Map(scheme.listed.map(({ key, position }) => [latin1Key(key), position]))
      return (values) => positions.get(latin1Key(tupleKey(values, keyTypes))) ?? fallback
    }
  }
}

/** From a row to the values of the scheme's terms. */
export function termEvaluator(scheme: PartitionScheme, environment: Environment): (row: Row) => Array<Value> {
  const inDefinition = { ...environment, inDefinition: true }
  const terms = scheme.terms.map((term) => compile<Row>(term, inDefinition, (column) => (row) => row[column.id]!))
  return (row) => terms.map((term) => term(row))
}

const NO_PARTITION_FOR_VALUE = 1526

/** From a row to the physical id of the table or partition that holds it. Throws `InvalidValue` if none does. */
export function partitionLocator(table: TableInfo, environment: Environment): (row: Row) => number {
  const scheme = partitionScheme(table, environment)
  if (scheme === undefined) return () => table.id
  const evaluate = termEvaluator(scheme, environment)
  const locate = termLocator(scheme)
  return (row) => {
    const values = evaluate(row)
    const id = scheme.ids[locate(values)]
    if (id !== undefined) return id
    const shown = values.map((value, position) => valueToText(value, scheme.terms[position]!.type) ?? "NULL")
    throw new InvalidValue({
      reason: `Table '${table.name}' has no partition for value ${shown.join(", ")}`,
      code: NO_PARTITION_FOR_VALUE,
    })
  }
}
