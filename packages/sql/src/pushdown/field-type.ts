import { getCollation } from "#core/collation/collation"
import type { ColumnType } from "#core/types/column-type"
import { typeToFieldType } from "#core/types/field-type"
import type * as tipb from "#tikv/generated/tipb"

/** A store compares by a collation only if its number is negated; otherwise it compares bytes. */
export function collationNumber(name: string, newCollations: boolean): number {
  const collation = getCollation(name)
  return newCollations ? collation.protocolId : collation.id
}

export function encodeFieldType(type: ColumnType, newCollations: boolean): tipb.FieldType {
  const { tp, flag, flen, decimal, charset, elems } = typeToFieldType(type)
  const collate = collationNumber(type.collation, newCollations)
  return { tp, flag, flen, decimal, charset, collate, elems: [...elems], array: false }
}
