import { COLLATIONS, type Collation, getCollation, LEGACY_COLLATION } from "#core/collation/collation"
import { Unsupported } from "#core/errors"
import type { ColumnType } from "#core/types/column-type"
import { typeFromFieldType } from "#core/types/field-type"
import type * as tipb from "#tikv/generated/tipb"
import { PlanError } from "../../errors.js"

/** TiKV takes these two numbers for the binary collation even without a minus sign. */
const BINARY_NUMBERS: ReadonlyArray<number> = [63, 47]

/** Any other number that is not negated means plain bytes, with no complaint. */
export function decodeCollation(number: number): Collation {
  if (number >= 0) return BINARY_NUMBERS.includes(number) ? getCollation("binary") : LEGACY_COLLATION
  const collation = COLLATIONS.find((candidate) => candidate.id === -number)
  if (collation === undefined) throw new PlanError({ message: `Unsupported collation: ${number}` })
  return collation
}

export function decodeFieldType(field: tipb.FieldType | tipb.ColumnInfo): ColumnType {
  const [flen, collate] = "flen" in field ? [field.flen, field.collate] : [field.columnLen, field.collation]
  const { tp, flag, decimal, elems } = field
  try {
    return typeFromFieldType({ tp, flag, flen, decimal, elems, charset: "", collation: decodeCollation(collate).name })
  } catch (error) {
    throw error instanceof Unsupported ? new PlanError({ message: `Unsupported type: ${tp}` }) : error
  }
}
