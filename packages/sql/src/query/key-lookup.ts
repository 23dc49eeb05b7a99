// A service asks the same question about one key after another. The first answer comes the general way, and its plan
// then serves the other keys: one timestamp, and the row together with the schema version. Anything else, such as a
// lock or a new schema, goes the general way again.
import { Context, Effect, Option } from "effect"
import { objectMaker } from "#core/chunk/row-objects"
import { concatBytes, equalBytes } from "#core/codec/bytes"
import { recordPrefix } from "#core/codec/table-key"
import { SCHEMA_VERSION_KEY } from "#core/model/meta-keys"
import { valueToCell } from "#core/values/format"
import { textToBytes } from "#core/values/text"
import type { Cell } from "#core/values/value"
import { record } from "#tikv/metrics"
import { Snapshots } from "#tikv/read/snapshot"
import { type Access, Privileges } from "../privileges/privileges.js"
import type { ReadPlan } from "../read/plan/read-plan.js"
import { progressListeners } from "../read/progress.js"
import { rowDecoder } from "../read/run/gets.js"
import { rowsReceivedMetric } from "../read/run/meter.js"
import { SharedSnapshot } from "../read/snapshot.js"
import type { BoundQuery } from "./binding.js"
import type { Description } from "./description.js"
import { keyEncoder, type LookupShape, lookupShapeOf } from "./lookup-shape.js"
import { decoding } from "./row-schema.js"
import { fieldsOf, type QueryError } from "./start.js"
import type { ReadServices } from "./table.js"

type Answer<Row> = Effect.Effect<Array<Row>, QueryError, ReadServices>

interface Prepared {
  readonly settings: Description["settings"]
  /** As TiDB stores it. */
  readonly schemaVersion: Uint8Array
  readonly access: Access
  readonly prefix: Uint8Array
  readonly encodeKey: (values: LookupShape["values"]) => Uint8Array | undefined
  readonly decode: (suffix: Uint8Array, stored: Uint8Array) => Array<unknown>
}

/** Where each column of the answer lies in a received row, if the plan does nothing but pick them. */
function pickedPositions({ received, local }: ReadPlan): ReadonlyArray<number> | undefined {
  const last = local.at(-1)
  if (last?._tag !== "Project" || !local.slice(0, -1).every(({ _tag }) => _tag === "Limit")) return undefined
  const positions = last.columns.map(({ value }) =>
    received.findIndex(({ id }) => value._tag === "Column" && value.id === id),
  )
  return positions.includes(-1) ? undefined : positions
}

function prepare(shape: LookupShape, bound: BoundQuery, plan: ReadPlan): Prepared | undefined {
  const { table, settings, schema } = bound.source
  const { info } = table
  if (!schema.isSettled) return undefined
  const positions = pickedPositions(plan)
  if (plan.access._tag !== "Get" || info.partitioning !== undefined || positions === undefined) return undefined
  const encodeKey = keyEncoder(info, shape.columns)
  const key = encodeKey?.(shape.values)
  const [planned, other] = plan.access.targets.flatMap(({ ranges }) => ranges)
  if (!encodeKey || !key || !planned || other || !equalBytes(key, planned.start)) return undefined

  const decodeValues = rowDecoder(info, plan)
  const fields = fieldsOf(bound)
  const makeObjects = objectMaker(fields.map(({ name }) => name))
  const { decoders } = bound
  return {
    settings,
    schemaVersion: textToBytes(String(schema.version)),
    access: { privilege: "SELECT", database: table.database.name, table: info.name, columns: bound.used },
    prefix: recordPrefix(info.id),
    encodeKey,
    decode(suffix, stored) {
      const values = decodeValues({ physicalId: info.id, suffix }, stored)
      const columns = positions.map((position, at) => {
        const value = values[position]!
        // Copied, so that a kept value does not pin the reply.
        const cell = value instanceof Uint8Array ? Buffer.from(value) : valueToCell(value, fields[at]!.type)
        return [(decoders[at] === undefined ? cell : decoders[at](cell)) as Cell]
      })
      return makeObjects(columns, 1)
    },
  }
}

const MOST_SHAPES = 1000

/** By client, then by Schema or, without one, by settings, and then by shape. */
const known = new WeakMap<object, WeakMap<object, Map<string, Prepared | undefined>>>()

function shapesFor(client: object, { fields, settings }: Description): Map<string, Prepared | undefined> {
  if (!known.has(client)) known.set(client, new WeakMap())
  const ofClient = known.get(client)!
  if (!ofClient.has(fields ?? settings)) ofClient.set(fields ?? settings, new Map())
  return ofClient.get(fields ?? settings)!
}

/** Runs a query the general way, and shows `learn` the plan if it gets rows by key. */
export type GeneralWay<Row> = (learn?: (bound: BoundQuery, plan: ReadPlan) => void) => Answer<Row>

/** All rows of a query, by the short cut if it asks for one row by its primary key. */
export function withKeyLookup<Row>(description: Description, general: GeneralWay<Row>): Answer<Row> {
  const shape = lookupShapeOf(description)
  if (shape === undefined) return general()
  return Effect.withFiberRuntime((fiber): Answer<Row> => {
    const context = fiber.currentContext as Context.Context<ReadServices>
    const isWatched = fiber.getFiberRef(progressListeners).length > 0
    if (isWatched || Option.isSome(Context.getOption(context, SharedSnapshot))) return general()
    const snapshots = Context.get(context, Snapshots)
    const shapes = shapesFor(snapshots, description)
    const learning = () =>
      general((bound, plan) => {
        if (shapes.size >= MOST_SHAPES) shapes.clear()
        shapes.set(shape.text, prepare(shape, bound, plan))
      })
    const prepared = shapes.get(shape.text)
    if (prepared?.settings !== description.settings) return learning()
    const suffix = prepared.encodeKey(shape.values)
    if (suffix === undefined) return general()
    const keys = [SCHEMA_VERSION_KEY, concatBytes(prepared.prefix, suffix)] as const
    return Effect.matchEffect(Context.get(context, Privileges).require(prepared.access), {
      // The name may stand for another table by now.
      onFailure: learning,
      onSuccess: () =>
        Effect.flatMap(snapshots.tryGetPair(keys, prepared.settings.priority), (pair): Answer<Row> => {
          if (pair === undefined) return learning()
          const [version, stored] = pair
          if (!equalBytes(version, prepared.schemaVersion)) {
            shapes.delete(shape.text)
            return learning()
          }
          record(rowsReceivedMetric, Math.sign(stored.length))
          return stored.length === 0
            ? Effect.succeed([])
            : decoding(() => prepared.decode(suffix, stored) as Array<Row>)
        }),
    })
  })
}
