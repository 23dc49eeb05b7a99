import { Effect } from "effect"
import { TableCodec } from "#core/codec/table-codec"
import { decodeTableKey, tablePrefix } from "#core/codec/table-key"
import { physicalIds, storedIndexes } from "#core/model/table"
import { physicalMillis } from "#embedded/storage/timestamp"
import { Query } from "#sql/query/query"
import { storedTable } from "./bank.js"
import { columnsOf, type Model, rowsOf, type TableName, tableNames } from "./model.js"
import { noteRead, wholeTable } from "./reads.js"
import { filesLeftIn } from "./spills.js"
import type { World } from "./world.js"

const entryText = (key: Uint8Array, value: Uint8Array) => Buffer.concat([key, value]).toString("latin1")

/** Goes by the stored keys, not through a client: the rows must be the model's, and the index entries the rows'. */
const checkStored = ({ bank, cluster, history }: World, name: TableName) =>
  Effect.gen(function* () {
    const table = yield* storedTable(bank, cluster, name)
    const codec = new TableCodec(table)
    const indexes = storedIndexes(table)
    const offsets = columnsOf[name].map((column) => table.columns.find((each) => each.name === column)!.offset)
    const stored = new Set<string>()
    const implied: Array<string> = []
    const rows: Array<string> = []
    for (const id of physicalIds(table)) {
      for (const [key, value] of yield* cluster.scan(tablePrefix(id), tablePrefix(id + 1))) {
        const decoded = decodeTableKey(key)!
        if (decoded._tag === "Index") {
          stored.add(entryText(key, value))
          continue
        }
        const row = codec.decodeRow(decoded.handle, value)
        rows.push(offsets.map((offset) => row[offset]).join())
        const entries = indexes.map((index) => codec.indexEntry(index, row, decoded.handle, id))
        implied.push(...entries.map((entry) => entryText(entry.key, entry.value)))
      }
    }
    const missing = implied.filter((entry) => !stored.delete(entry))
    if (missing.length + stored.size > 0) {
      history.violations.push(`${name} lacks ${missing.length} index entries, and has ${stored.size} without a row`)
    }
    const expected = (model: Model) => rowsOf(model, name)
    const ts = yield* cluster.timestamp
    history.reads.push({ name: `what is stored of ${name}`, ts, rows, expected, ordered: false, complete: true })
  })

/** For a healed cluster whose clients have long been idle, but are still open. */
export const checkIdle = ({ cluster, history, time }: World, tempDirectory: string) =>
  Effect.gen(function* () {
    if ((yield* cluster.serviceSafePoints).length > 0) history.violations.push("an idle client still holds GC back")
    if (filesLeftIn(tempDirectory).length > 0) history.violations.push("a temporary file is left")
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

/** A client that went through all the trouble must now read a table, whatever locks lie in it. */
export const checkTables = (world: World) => {
  const table = world.dice.pick(tableNames)
  return Query.withSnapshot(noteRead(world, `the last scan of ${table}`, wholeTable(table))).pipe(
    Effect.andThen(Effect.forEach(tableNames, (name) => checkStored(world, name))),
  )
}
