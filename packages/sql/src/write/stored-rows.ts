import { Effect, Option, Stream } from "effect"
import { compareBytes, keyAfter, latin1Key } from "#core/codec/bytes"
import { splitIndexValue } from "#core/codec/index-entry"
import { TableCodec } from "#core/codec/table-codec"
import { decodeTableKey, type Handle, recordKey } from "#core/codec/table-key"
import { CorruptData } from "#core/errors"
import { physicalIds } from "#core/model/table"
import type { ReadError } from "#tikv/errors"
import type { Snapshot } from "#tikv/read/snapshot"
import { attemptRows } from "./attempt-rows.js"
import type { RowError } from "./errors.js"
import { RowBatch } from "./rows/batch.js"
import type { PlacedRows } from "./rows/entry-encoder.js"
import type { WriteTarget } from "./target.js"

/** Rows as the snapshot has them. Virtual columns are NULL. */
export interface StoredRows extends PlacedRows {
  /** The rows' values as they are stored. */
  readonly bytes: ReadonlyArray<Uint8Array>
  /** For each row, the position of the first key that led to it. */
  readonly positions: ReadonlyArray<number>
}

const WORTH_A_PROBE = 256

/** As `batchGet`. A load mostly goes where there is nothing yet, which one short scan shows for all its keys. */
export function getMany(
  snapshot: Snapshot,
  keys: ReadonlyArray<Uint8Array>,
): Effect.Effect<ReadonlyArray<Uint8Array | undefined>, ReadError> {
  if (keys.length === 0) return Effect.succeed([])
  if (keys.length < WORTH_A_PROBE) return snapshot.batchGet(keys)
  const start = keys.reduce((a, b) => (compareBytes(a, b) <= 0 ? a : b))
  const end = keyAfter(keys.reduce((a, b) => (compareBytes(a, b) >= 0 ? a : b)))
  return Effect.flatMap(Stream.runHead(snapshot.scan({ start, end }, { limit: 1, keyOnly: true })), (found) =>
    Option.isNone(found) ? Effect.succeed(keys.map(() => undefined)) : snapshot.batchGet(keys),
  )
}

interface Place {
  readonly physicalId: number
  readonly handle: Handle
  readonly key: Uint8Array
  readonly position: number
  /** Already known if the row was asked for by its record key. */
  bytes: Uint8Array | undefined
}

const inconsistent = ({ name }: WriteTarget, what: string): CorruptData =>
  new CorruptData({ message: `${name} has ${what}; run ADMIN CHECK TABLE` })

function placeOf(target: WriteTarget, key: Uint8Array, value: Uint8Array, position: number): Place {
  const decoded = decodeTableKey(key)!
  if (decoded._tag === "Record")
    return { physicalId: decoded.tableId, handle: decoded.handle, key, position, bytes: value }
  const { handle, partitionId: physicalId = decoded.tableId } = splitIndexValue(value)
  if (handle === undefined) throw inconsistent(target, "a unique index entry without a handle")
  return { physicalId, handle, key: recordKey(physicalId, handle), position, bytes: undefined }
}

function distinctPlaces(
  target: WriteTarget,
  keys: ReadonlyArray<Uint8Array>,
  values: ReadonlyArray<Uint8Array | undefined>,
): Array<Place> {
  const current = new Set(physicalIds(target.table.info))
  const places = new Map<string, Place>()
  for (const [position, value] of values.entries()) {
    if (value === undefined) continue
    const place = placeOf(target, keys[position]!, value, position)
    if (!current.has(place.physicalId)) throw inconsistent(target, "an index entry of a partition that is gone")
    if (!places.has(latin1Key(place.key))) places.set(latin1Key(place.key), place)
  }
  return [...places.values()]
}

/** The rows that hold any of these record keys or distinct index keys, each once. */
export const rowsHolding = (
  target: WriteTarget,
  keys: ReadonlyArray<Uint8Array>,
): Effect.Effect<StoredRows, ReadError | RowError> =>
  Effect.gen(function* () {
    const { snapshot } = target.schema
    const values = yield* getMany(snapshot, keys)
    const places = yield* attemptRows(() => distinctPlaces(target, keys, values))
    const unread = places.filter(({ bytes }) => bytes === undefined)
    const read = unread.length === 0 ? [] : yield* snapshot.batchGet(unread.map(({ key }) => key))
    if (read.includes(undefined)) return yield* inconsistent(target, "an index entry without its row")
    for (const [i, place] of unread.entries()) place.bytes = read[i]
    return yield* attemptRows(() => {
      const { info } = target.table
      const codec = new TableCodec(info)
      return {
        batch: RowBatch.fromRows(
          info.columns,
          places.map(({ handle, bytes }) => codec.decodeRow(handle, bytes!)),
        ),
        physicalIds: places.map(({ physicalId }) => physicalId),
        handles: places.map(({ handle }) => handle),
        bytes: places.map(({ bytes }) => bytes!),
        positions: places.map(({ position }) => position),
      }
    })
  })
