import { expect } from "@effect/vitest"
import { Effect } from "effect"
import { col, Query, ReadStats, Table } from "tistream"
import { handleParts } from "#sql/read/plan/paths"
import { quoteName } from "#sql/syntax/quote"
import { Snapshots } from "#tikv/read/snapshot"
import { currentSchema } from "../read/support.js"

/** Runs `body` with a count of the snapshots that it has opened. A lookup by the short cut opens none. */
export const countingSnapshots = (body) =>
  Effect.flatMap(Snapshots, (snapshots) => {
    let opened = 0
    const open = (options) => Effect.tap(snapshots.open(options), () => void opened++)
    return Effect.provideService(
      body(() => opened),
      Snapshots,
      { ...snapshots, open },
    )
  })

const nearby = (cell) =>
  typeof cell === "string"
    ? [cell.toUpperCase(), `${cell} `, `${cell}é`, cell.slice(1), `${cell}\ud800`, 0]
    : cell instanceof Uint8Array
      ? [cell.subarray(0, -1), Buffer.concat([cell, Buffer.alloc(1)]), "a"]
      : [Number(cell) + 0.5, -Number(cell), BigInt(Math.trunc(Number(cell))) + 2n ** 64n, String(cell), null]

/** Looks a table's rows up by key, and expects what a scan gave. Gives how many went by the short cut. */
export const lookUpRows = (database, name) =>
  countingSnapshots((opened) =>
    Effect.gen(function* () {
      const { info } = yield* Effect.scoped(Effect.flatMap(currentSchema, (schema) => schema.table(database, name)))
      const options = { showRowId: true, timeZone: "+05:30" }
      const table = yield* Table.open(`${database}.${quoteName(name)}`, undefined, options)
      const key = handleParts(info).map(({ column }) => column.name)
      const withKey = (cells) => table.pipe(...key.map((part, at) => Query.where(col(part).eq(cells[at]))))
      const rows = (yield* Query.toArray(table)).slice(0, 40)
      let shortCuts = 0
      for (const row of rows) {
        const before = opened()
        const found = yield* Query.toArray(withKey(key.map((part) => row[part])))
        if (opened() > before) continue
        shortCuts++
        expect(found).toStrictEqual([row])
      }
      for (const row of rows.slice(0, 4)) {
        const [first, ...rest] = key.map((part) => row[part])
        for (const query of nearby(first).map((cell) => withKey([cell, ...rest]))) {
          // A run with stats always goes the general way.
          const general = yield* Effect.either(Query.toArray(query, { stats: new ReadStats() }))
          expect(yield* Effect.either(Query.toArray(query))).toStrictEqual(general)
        }
      }
      return shortCuts
    }),
  )
