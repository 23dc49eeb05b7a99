import { createHash } from "node:crypto"
import { Effect } from "effect"
import { toHex } from "#core/codec/bytes"
import type { ScanPosition } from "../read/run/resumable.js"
import type { BoundQuery } from "./binding.js"
import { InvalidCursor } from "./errors.js"

export interface Cursor extends ScanPosition {
  readonly ts: bigint
  /** Tells the query that it was handed out for. */
  readonly query: string
}

const FORMAT_VERSION = 1

const digest = (text: string): string => createHash("sha256").update(text).digest("base64url").slice(0, 12)

/** From the query as it was written, so that it stays the same when a later version plans it otherwise. */
export const fingerprintOf = ({ source }: BoundQuery, clauses: unknown): string =>
  digest(
    JSON.stringify([source.table.info.id, source.partitions, source.settings.timeZone, clauses], (_, value: unknown) =>
      typeof value === "bigint" ? String(value) : value,
    ),
  )

/** The format's version, the fields, and a checksum, with dots between them. It is safe in a URL. */
export function encodeCursor({ ts, query, part, key }: Cursor): string {
  const body = [FORMAT_VERSION, ts, query, part, toHex(key)].join(".")
  return `${body}.${digest(body)}`
}

export function decodeCursor(text: string): Effect.Effect<Cursor, InvalidCursor> {
  const [, version] = /^(\d+)\./.exec(text) ?? []
  if (version !== undefined && Number(version) !== FORMAT_VERSION) {
    return Effect.fail(
      new InvalidCursor({ reason: `it has format ${version}, and this version reads only ${FORMAT_VERSION}` }),
    )
  }
  const [, body, ts, query, part, key, checksum] =
    /^(\d+\.(\d+)\.([\w-]+)\.(\d+)\.([\da-f]+))\.([\w-]+)$/.exec(text) ?? []
  return body === undefined || digest(body) !== checksum
    ? Effect.fail(new InvalidCursor({ reason: "it is damaged, or not a cursor" }))
    : Effect.succeed({ ts: BigInt(ts!), query: query!, part: Number(part), key: Buffer.from(key!, "hex") })
}
