import { encodeChunk, encodeDatumRows } from "#core/chunk/encodings"
import { RowChunk } from "#core/chunk/row-chunk"
import type { ColumnType } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import type { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import * as tipb from "#tikv/generated/tipb"
import { PlanError, StorePanic } from "../errors.js"
import type { Row } from "./executor.js"

const { EncodeType } = tipb

export interface Output {
  readonly encodeType: tipb.EncodeType
  readonly encode: (rows: ReadonlyArray<Row>) => Uint8Array
}

interface OutputColumn {
  readonly type: ColumnType
  readonly read: (row: Row) => Value
}

const noBytes = new Uint8Array(0)

/** In a chunk, a BIT is as wide as its declared length says, even if that loses its value. */
function inChunk(column: OutputColumn): OutputColumn {
  const { name, length } = column.type
  if (name !== "bit" || (length > 0 && length <= 64)) return column
  if (length > 64) throw new StorePanic({ reason: `a BIT column of length ${length}` })
  return {
    type: makeType("varchar", { collation: "binary" }),
    read: (row) => (column.read(row) === null ? null : noBytes),
  }
}

/** The reply holds exactly the columns of `output_offsets`: none, if that is empty. */
export function outputOf(dag: tipb.DAGRequest, types: ReadonlyArray<ColumnType>, zone: TimeZone): Output {
  const asked = dag.outputOffsets.map((offset): OutputColumn => {
    const type = types[offset]
    if (type === undefined)
      throw new PlanError({ message: `invalid output offset ${offset} of ${types.length} columns` })
    return { type, read: (row) => row[offset] ?? null }
  })
  const chunked = dag.encodeType === EncodeType.TypeChunk && asked.every(({ type }) => type.name !== "set")
  const columns = chunked ? asked.map(inChunk) : asked
  const fields = columns.map(({ type }) => ({ name: "", type }))
  return {
    encodeType: chunked ? EncodeType.TypeChunk : EncodeType.TypeDefault,
    encode: (rows) => {
      const chunk = RowChunk.fromValues(
        fields,
        columns.map(({ read }) => rows.map(read)),
        rows.length,
      )
      return chunked ? encodeChunk(chunk) : encodeDatumRows(chunk, zone)
    },
  }
}
