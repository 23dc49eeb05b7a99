import { readdirSync } from "node:fs"
import { Effect } from "effect"
import { TableCodec } from "#core/codec/table-codec"
import { decodeTableKey, tablePrefix } from "#core/codec/table-key"
import { physicalIds, storedIndexes, type TableInfo } from "#core/model/table"
import { physicalMillis } from "#embedded/storage/timestamp"
import { Query } from "#sql/query/query"
import { tableInfo } from "./bank.js"
import { tableNames } from "./model.js"
import { noteRead, wholeTable } from "./reads.js"
import type { World } from "./world.js"

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex")

/** The stored index entries must be exactly those of the stored rows. */
const checkIndexes = ({ cluster, history }: World, table: TableInfo) =>
  Effect.gen(function* () {
    const codec = new TableCodec(table)
    const stored = new Set<string>()
    const implied: Array<string> = []
    for (const id of physicalIds(table)) {
      for (const [key, value] of yield* cluster.scan(tablePrefix(id), tablePrefix(id + 1))) {
        const decoded = decodeTableKey(key)!
        if (decoded._tag === "Index") {
          stored.add(`${hex(key)}=${hex(value)}`)
          continue
        }
        const row = codec.decodeRow(decoded.handle, value)
        const entries = storedIndexes(table).map((index) => codec.indexEntry(index, row, decoded.handle, id))
        implied.push(...entries.map((entry) => `${hex(entry.key)}=${hex(entry.value)}`))
      }
    }
    const missing = implied.filter((entry) => !stored.delete(entry))
    if (missing.length + stored.size > 0) {
      history.violations.push(
        `${table.name} lacks ${missing.length} index entries, and has ${stored.size} without a row`,
      )
    }
  })

/** For a healed cluster whose clients have long been idle, but are still open. */
export const checkIdle = ({ cluster, history, time }: World, tempDirectory: string) =>
  Effect.gen(function* () {
    if ((yield* cluster.serviceSafePoints).length > 0) history.violations.push("an idle client still holds GC back")
    if (readdirSync(tempDirectory).length > 0) history.violations.push("a temporary file is left")
    const now = time.unsafeCurrentTimeMillis()
    const live = (yield* cluster.locks).filter(({ startTs, ttl }) => physicalMillis(startTs) + Number(ttl) > now)
    if (live.length > 0) history.violations.push(`${live.length} locks would still block a writer`)
  })

/** With no fault in the way, a client leaves no lock, unless it was told to leave its secondary keys. */
export const checkNoOwnLocks = ({ cluster, history }: World, excused: ReadonlySet<bigint>) =>
  Effect.map(cluster.locks, (locks) => {
    const left = locks.filter(({ startTs }) => !excused.has(startTs))
    if (left.length > 0) history.violations.push(`${left.length} locks are left by ${left[0]!.startTs}`)
  })

/** A client that went through all the trouble must now read every table, and find what the model has. */
export const checkTables = (world: World) =>
  Effect.forEach(tableNames, (table) =>
    noteRead(world, `the last scan of ${table}`, wholeTable(table)).pipe(
      Effect.andThen(tableInfo(table)),
      Effect.andThen((info) => checkIndexes(world, info)),
    ),
  ).pipe(Query.withSnapshot)
