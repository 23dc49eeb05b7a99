/** Entries lie back to back in blocks, which never change once made, so that views on them stay valid. */
import { type ByteWriter, compareWords } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"
import type { EntryKind } from "../entry.js"
import { HEADER, KEY_SIZE, KIND, SEQUENCE_HIGH, SEQUENCE_LOW, TABLE, VALUE_SIZE } from "./entry-layout.js"

export function writeEntry(
  out: ByteWriter,
  kind: EntryKind,
  table: number,
  sequence: number,
  key: ByteWriter,
  value: ByteWriter,
): void {
  const at = out.reserve(HEADER)
  const { data } = out
  data.setUint32(at + VALUE_SIZE, value.length, true)
  data.setUint16(at + KEY_SIZE, key.length, true)
  data.setUint16(at + TABLE, table, true)
  data.setUint16(at + KIND, kind, true)
  data.setUint16(at + SEQUENCE_HIGH, Math.floor(sequence / 2 ** 32), true)
  data.setUint32(at + SEQUENCE_LOW, sequence, true)
  out.copy(key.data, 0, key.length)
  out.copy(value.data, 0, value.length)
}

export const entryEnd = (view: DataView, at: number): number =>
  at + HEADER + view.getUint16(at + KEY_SIZE, true) + view.getUint32(at + VALUE_SIZE, true)

const sequenceAt = (view: DataView, at: number): number =>
  view.getUint16(at + SEQUENCE_HIGH, true) * 2 ** 32 + view.getUint32(at + SEQUENCE_LOW, true)

const keyEnd = (view: DataView, at: number): number => at + HEADER + view.getUint16(at + KEY_SIZE, true)

const compareKeys = (a: DataView, aAt: number, b: DataView, bAt: number): number =>
  compareWords(a, aAt + HEADER, keyEnd(a, aAt), b, bAt + HEADER, keyEnd(b, bAt))

/** By key, and then in the order of the input. */
export const compareEntries = (a: DataView, aAt: number, b: DataView, bAt: number): number =>
  compareKeys(a, aAt, b, bAt) || sequenceAt(a, aAt) - sequenceAt(b, bAt)

/** Appends the entries of `entries` to `out`, in order. */
export function sortEntries({ data, length }: ByteWriter, out: ByteWriter): void {
  const starts: Array<number> = []
  for (let at = 0; at < length; at = entryEnd(data, at)) starts.push(at)
  starts.sort((a, b) => compareEntries(data, a, data, b))
  for (let i = 0; i < starts.length; ) {
    // Entries that were already in order are copied together.
    const start = starts[i]!
    let end = start
    for (; i < starts.length && starts[i] === end; i++) end = entryEnd(data, end)
    out.copy(data, start, end)
  }
}

export class Block {
  readonly view: DataView
  private readonly buffer: ArrayBufferLike
  private readonly byteOffset: number

  constructor(
    readonly bytes: Uint8Array,
    private knownLast?: number | undefined,
  ) {
    this.view = viewOf(bytes)
    this.buffer = bytes.buffer
    this.byteOffset = bytes.byteOffset
  }

  /** Where the last entry starts. */
  get last(): number {
    let last = this.knownLast ?? 0
    for (let end = entryEnd(this.view, last); end < this.bytes.length; end = entryEnd(this.view, last)) last = end
    this.knownLast = last
    return last
  }

  slice(start: number, length: number): Uint8Array {
    return new Uint8Array(this.buffer, this.byteOffset + start, length)
  }
}

const RECORD_MARK = 0x72
const NO_BLOCK = new Block(new Uint8Array(0))

/** One entry in its block. A pass moves one of these along, since an object for each entry costs more than the work on it. */
export class Entry {
  block: Block = NO_BLOCK
  at = 0
  kind: EntryKind = 0
  valueStart = 0
  end = 0

  moveTo(block: Block, at: number): this {
    const { view } = block
    if (this.block !== block) this.block = block
    this.at = at
    this.kind = view.getUint16(at + KIND, true) as EntryKind
    this.valueStart = keyEnd(view, at)
    this.end = this.valueStart + view.getUint32(at + VALUE_SIZE, true)
    return this
  }

  /** The same entry, as one that stays where it is. */
  kept(): Entry {
    return new Entry().moveTo(this.block, this.at)
  }

  /** The position, among the transaction's tables, of the one that made it. */
  get table(): number {
    return this.block.view.getUint16(this.at + TABLE, true)
  }

  /** The row's place among all that the table was given, from 1. Entries that write nothing have 0. */
  get sequence(): number {
    return sequenceAt(this.block.view, this.at)
  }

  get keyStart(): number {
    return this.at + HEADER
  }

  /** The size of key and value. */
  get size(): number {
    return this.end - this.at - HEADER
  }

  get key(): Uint8Array {
    return this.block.slice(this.keyStart, this.valueStart - this.keyStart)
  }

  get value(): Uint8Array {
    return this.block.slice(this.valueStart, this.end - this.valueStart)
  }

  /** Whether the key is a row's rather than an index's. */
  get isRecord(): boolean {
    return this.block.view.getUint8(this.at + HEADER + 10) === RECORD_MARK
  }

  /** The id of the table or partition in the key. */
  get physicalId(): number {
    const { view } = this.block
    return (view.getUint32(this.at + HEADER + 1) - 2 ** 31) * 2 ** 32 + view.getUint32(this.at + HEADER + 5)
  }

  /** Appends it to `out`, with its value or with an empty one. */
  copyTo(out: ByteWriter, withValue: boolean): void {
    const at = out.length
    out.copy(this.block.view, this.at, withValue ? this.end : this.valueStart)
    if (!withValue) out.data.setUint32(at + VALUE_SIZE, 0)
  }

  /** Whether the entry at `at` in `block` has this one's key. */
  sharesKey({ view: other }: Block, at: number): boolean {
    const { view } = this.block
    // Neighbours mostly differ in their last byte.
    if (view.getUint8(this.valueStart - 1) !== other.getUint8(keyEnd(other, at) - 1)) return false
    return compareKeys(view, this.at, other, at) === 0
  }
}
