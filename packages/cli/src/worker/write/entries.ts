/**
 * What Spark sorts by key between the steps of a write. In a block each key and payload follows its length, a
 * big-endian u32. The payload of a mutation is its `EntryKind` and then the value.
 */
import { ByteWriter } from "#core/codec/byte-writer"
import type { EntryKind } from "#sql/write/entry"

export interface Entry {
  readonly key: Buffer
  readonly payload: Buffer
}

export function entriesOf(block: Buffer): Array<Entry> {
  const entries: Array<Entry> = []
  for (let at = 0; at < block.length; ) {
    const keyEnd = at + 4 + block.readUInt32BE(at)
    const end = keyEnd + 4 + block.readUInt32BE(keyEnd)
    entries.push({ key: block.subarray(at + 4, keyEnd), payload: block.subarray(keyEnd + 4, end) })
    at = end
  }
  return entries
}

export const kindOfEntry = ({ payload }: Entry): EntryKind => payload[0] as EntryKind

export const valueOfEntry = ({ payload }: Entry): Buffer => payload.subarray(1)

export class BlockWriter {
  readonly #out = new ByteWriter()

  get length(): number {
    return this.#out.length
  }

  /** The payload is its parts in a row. */
  add(key: Uint8Array, ...payload: ReadonlyArray<Uint8Array>): void {
    this.#begin(
      key,
      payload.reduce((length, part) => length + part.length, 0),
    )
    for (const part of payload) this.#out.raw(part)
  }

  addMutation(kind: EntryKind, key: Uint8Array, value: Uint8Array): void {
    this.#begin(key, 1 + value.length)
    this.#out.u8(kind)
    this.#out.raw(value)
  }

  /** Gives the block and starts the next. */
  take(): Buffer {
    const block = this.#out.take()
    this.#out.reset()
    return block
  }

  #begin(key: Uint8Array, payloadLength: number): void {
    this.#out.u32be(key.length)
    this.#out.raw(key)
    this.#out.u32be(payloadLength)
  }
}
