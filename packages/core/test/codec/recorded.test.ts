import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { toHex } from "#core/codec/bytes"
import { indexedPart } from "#core/codec/handle"
import { decodeIndexEntry } from "#core/codec/index-entry"
import { ROW_FORMAT_2 } from "#core/codec/row-layout"
import { TableCodec } from "#core/codec/table-codec"
import { decodeTableKey, recordKey } from "#core/codec/table-key"
import { handleColumns, isVirtual, physicalIds, storedIndexes, type TableInfo, visibleColumns } from "#core/model/table"
import { valueToText } from "#core/values/format"
import { trimTrailingSpaces } from "#core/values/text"
import { damage, seeded, survives } from "../support/arbitraries.js"
import { readDump, readJsonLines, recordedTables } from "../support/recorded.js"

const HAS_CHECKSUM = 2
/** Their rows were written under an earlier definition, or rewritten by DDL. */
const ALTERED = ["s_added", "s_modified", "door_panels", "buoy_pings"]

describe.each(["shapes", "field"])("the %s set", (set) => {
  const pairs = readDump(set).map(([key, value]) => ({ key, value, decoded: decodeTableKey(key) }))
  const answers = readJsonLines<{ sql: string; rows: Array<Array<string | null>> }>(`${set}.answers.jsonl`)

  function contentsOf(table: TableInfo) {
    const codec = new TableCodec(table)
    const own = pairs.filter(({ decoded }) => decoded && [table.id, ...physicalIds(table)].includes(decoded.tableId))
    const rows = own.flatMap(({ key, value, decoded }) =>
      decoded?._tag === "Record" ? [{ ...decoded, key, value, row: codec.decodeRow(decoded.handle, value) }] : [],
    )
    // TiDB recomputes virtual columns; the writer's tests cover their indexes.
    const indexes = storedIndexes(table)
      .filter((index) => !index.columns.some(({ column }) => isVirtual(column)))
      .map((index) => ({
        index,
        entries: own.filter(({ decoded }) => decoded?._tag === "Index" && decoded.indexId === index.id),
      }))
    return { codec, rows, indexes }
  }

  const tables = recordedTables(set).filter(({ kind }) => kind === "table")

  describe.each(tables.map((table) => [table.name, table] as const))("%s", (name, table) => {
    const { codec, rows, indexes } = contentsOf(table)
    const handleLayout = table.handle._tag === "Common" ? handleColumns(table) : "integer"

    it("has the rows that TiDB selects", () => {
      const columns = visibleColumns(table)
      const withoutVirtual = (cells: Array<string | null>) =>
        JSON.stringify(cells.filter((_, i) => !isVirtual(columns[i]!)))
      const decoded = rows.map(({ row }) => columns.map(({ offset, type }) => valueToText(row[offset]!, type)))
      const expected = answers.find(({ sql }) => sql === `SELECT * FROM \`${name}\``)!.rows
      expect(decoded.map(withoutVirtual).sort()).toEqual(expected.map(withoutVirtual).sort())
    })

    it("encodes to TiDB's bytes", () => {
      for (const { key, value, row, tableId, handle } of rows) {
        expect(toHex(recordKey(tableId, codec.handleOf(row) ?? handle))).toBe(toHex(key))
        const isComparable = value[0] === ROW_FORMAT_2 && (value[1]! & HAS_CHECKSUM) === 0 && !ALTERED.includes(name)
        if (isComparable) expect(toHex(codec.encodeRow(row))).toBe(toHex(value))
        else expect(codec.decodeRow(handle, codec.encodeRow(row))).toEqual(row)
      }
      for (const { index, entries } of indexes) {
        const hex = ({ key, value }: { key: Uint8Array; value: Uint8Array }) => `${toHex(key)} ${toHex(value)}`
        const encoded = rows.map(({ row, handle, tableId }) => codec.indexEntry(index, row, handle, tableId))
        expect(encoded.map(hex).sort()).toEqual(entries.map(hex).sort())
      }
    })

    if (indexes.length === 0 || rows.length === 0) return

    it("has index entries that lead to their rows, and fail cleanly if damaged", () => {
      for (const { index, entries } of indexes) {
        const columns = index.columns.map(({ column }) => column)
        const decode = (key: Uint8Array, value: Uint8Array) => decodeIndexEntry(key, value, columns, handleLayout)
        for (const { key, value, decoded } of entries) {
          const entry = decode(key, value)
          const rowKey = toHex(recordKey(entry.partitionId ?? decoded!.tableId, entry.handle))
          const { row } = rows.find((candidate) => toHex(candidate.key) === rowKey)!
          for (const [i, part] of index.columns.entries()) {
            // A column that is also in the primary key is restored to the longer of its two prefixes.
            const indexed = indexedPart(row[part.column.offset]!, part)
            // TiDB keeps nothing from which to restore the spaces at the end of a prefix of TEXT.
            const losesSpaces = typeof indexed === "string" && part.column.type.name === "text"
            expect(indexedPart(entry.values[i]!, part)).toEqual(losesSpaces ? trimTrailingSpaces(indexed) : indexed)
          }
          if (table.handle._tag === "Common" && table.handle.index.columns.every((part) => !part.prefixLength)) {
            expect(entry.handleValues).toEqual(handleColumns(table).map(({ offset }) => row[offset]))
          }
        }
        const property = fc.property(
          fc.constantFrom(...entries),
          damage,
          ({ key, value }, how) =>
            survives(key, how, (damaged) => decode(damaged, value)) &&
            survives(value, how, (damaged) => decode(key, damaged)),
        )
        fc.assert(property, { ...seeded, numRuns: 40 })
      }
    })
  })
})
