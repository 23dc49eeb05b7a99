// A table of a handle and one integer, with plans over it, built without the SQL layer.
import { Chunk, Effect, Stream } from "effect"
import * as tipb from "#tikv/generated/tipb"

export const TABLE_ID = 100n

const comparable = (value: bigint) => {
  const bytes = Buffer.alloc(8)
  bytes.writeBigUInt64BE(BigInt.asUintN(64, value) ^ (1n << 63n))
  return bytes
}

export const rowPrefix = (table = TABLE_ID) => Buffer.concat([Buffer.from("t"), comparable(table), Buffer.from("_r")])

export const rowKey = (handle: number, table = TABLE_ID) =>
  Buffer.concat([rowPrefix(table), comparable(BigInt(handle))])

/** Row format 2, with column 2 as its only cell. */
export function rowValue(value: number) {
  const row = Buffer.from([128, 0, 1, 0, 0, 0, 2, 8, 0, 0, 0, 0, 0, 0, 0, 0, 0])
  row.writeBigInt64LE(BigInt(value), 9)
  return row
}

export const count = (length: number, from = 0) => Array.from({ length }, (_, index) => from + index)

/** Row n holds 10 n. */
export const rows = (length: number) => count(length).map((handle) => [rowKey(handle), rowValue(handle * 10)] as const)

export const wholeTable = (table = TABLE_ID) => [{ start: rowKey(-(2 ** 63), table), end: rowKey(2 ** 62, table) }]

const BIGINT = 8

export const scanPlan = ({ desc = false, table = TABLE_ID, outputOffsets = [0, 1] } = {}) =>
  tipb.DAGRequest.encode({
    executors: [
      {
        tp: tipb.ExecType.TypeTableScan,
        tblScan: {
          tableId: table,
          desc,
          columns: [
            { columnId: 1n, tp: BIGINT, flag: 3, collation: -63, pkHandle: true },
            { columnId: 2n, tp: BIGINT, flag: 0, collation: -63, pkHandle: false },
          ],
        },
      },
    ],
    outputOffsets,
    encodeType: tipb.EncodeType.TypeChunk,
    collectExecutionSummaries: true,
  })

/** [handle, value] pairs. Neither column has a NULL, so each is two counts and then its cells. */
export const rowsOf = ({ response }) =>
  response.chunks.flatMap(({ rowsData }) => {
    const length = rowsData.length === 0 ? 0 : rowsData.readUInt32LE(0)
    const cell = (column, row) => Number(rowsData.readBigInt64LE(column * (8 + length * 8) + 8 + row * 8))
    return count(length).map((row) => [cell(0, row), cell(1, row)])
  })

export const collect = (stream) => Effect.map(Stream.runCollect(stream), Chunk.toArray)

export const scanRows = (snapshot, request = {}) =>
  collect(Stream.mapConcat(snapshot.coprocess({ dag: scanPlan(), ranges: wholeTable(), ...request }), rowsOf))

export const scanHandles = (snapshot, request = {}) =>
  Effect.map(scanRows(snapshot, request), (found) => found.map(([handle]) => handle))

export const ascending = (numbers) => numbers.toSorted((a, b) => a - b)
