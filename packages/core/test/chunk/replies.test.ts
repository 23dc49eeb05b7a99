import { describe, expect, it } from "vitest"
import { decodeChunk, decodeDatumRows, encodeChunk } from "#core/chunk/encodings"
import { RowChunk } from "#core/chunk/row-chunk"
import { toHex } from "#core/codec/bytes"
import type { ColumnType } from "#core/types/column-type"
import { valueToCell } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import { decodeFieldType } from "#embedded/coprocessor/expressions/field-type"
import * as coprocessor from "#tikv/generated/coprocessor"
import * as tipb from "#tikv/generated/tipb"
import { readJsonLines } from "../support/recorded.js"

function outputTypes({ executors, outputOffsets }: tipb.DAGRequest) {
  let types: Array<ColumnType> = []
  for (const { tblScan, idxScan, aggregation, projection } of executors) {
    const exprs = aggregation ? [...aggregation.aggFunc, ...aggregation.groupBy] : projection?.exprs
    types = (exprs?.map(({ fieldType }) => fieldType!) ?? (tblScan ?? idxScan)?.columns)?.map(decodeFieldType) ?? types
  }
  return outputOffsets.map((offset) => types[offset]!)
}

function decodeCall({ sql, request, response }: { sql: string; request: string; response: string }) {
  const dag = tipb.DAGRequest.decode(coprocessor.Request.decode(Buffer.from(request, "base64")).data)
  const reply = tipb.SelectResponse.decode(coprocessor.Response.decode(Buffer.from(response, "base64")).data)
  const fields = outputTypes(dag).map((type, i) => ({ name: `c${i}`, type }))
  const inChunks = reply.encodeType === tipb.EncodeType.TypeChunk
  const parts = reply.chunks.map(({ rowsData }) => rowsData).filter((data) => data.length > 0)
  const chunks = parts.map((data) =>
    inChunks ? decodeChunk(data, fields) : decodeDatumRows(data, fields, TimeZone.UTC),
  )
  return { sql, inChunks, parts, chunks, scansTable: dag.executors[0]!.tblScan !== undefined }
}

describe.each(["shapes", "field"])("the recorded replies of %s", (set) => {
  const calls = readJsonLines<Parameters<typeof decodeCall>[0]>(`${set}.coprocessor.jsonl.gz`).map(decodeCall)
  const answers = readJsonLines<{ sql: string; rows: Array<Array<string | null>> }>(`${set}.answers.jsonl`)
  const rowsOf = (some: typeof calls) =>
    some.flatMap(({ chunks }) => chunks.flatMap((chunk) => chunk.toText().map((row) => JSON.stringify(row)))).sort()

  it("all decode, to the same cells by the fast loops as by values, and encode again", () => {
    expect(calls.length).toBeGreaterThan(100)
    for (const { chunks, parts, inChunks } of calls) {
      for (const [i, chunk] of chunks.entries()) {
        const cells = chunk.valueRows().map((row) => row.map((value, at) => valueToCell(value, chunk.fields[at]!.type)))
        expect(chunk.toArrays()).toEqual(cells)
        expect(RowChunk.fromRows(chunk.fields, chunk.valueRows()).toText()).toEqual(chunk.toText())
        if (inChunks) expect(toHex(encodeChunk(chunk))).toBe(toHex(parts[i]!))
      }
    }
  })

  it.each([true, false])("hold TiDB's answers for whole tables (chunk encoding: %s)", (inChunks) => {
    let compared = 0
    for (const { sql, rows } of answers) {
      const scans = calls.filter((call) => call.sql === `${sql} USE INDEX ()` && call.inChunks === inChunks)
      // TiDB fills in virtual columns after the scan.
      if (scans.length === 0 || sql.includes("s_generated")) continue
      expect(rowsOf(scans), sql).toEqual(rows.map((row) => JSON.stringify(row)).sort())
      compared++
    }
    expect(compared).toBeGreaterThan(15)
  })

  it("hold the same index entries in both encodings", () => {
    const indexScans = calls.filter(({ scansTable }) => !scansTable)
    const queries = new Set(indexScans.filter(({ inChunks }) => !inChunks).map(({ sql }) => sql))
    expect(queries.size).toBeGreaterThan(5)
    for (const sql of queries) {
      const [inChunks, inDatums] = [true, false].map((wanted) =>
        indexScans.filter((call) => call.sql === sql && call.inChunks === wanted),
      )
      expect(rowsOf(inDatums!), sql).toEqual(rowsOf(inChunks!))
    }
  })
})
