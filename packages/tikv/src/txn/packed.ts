/**
 * Batches are held as the bytes that they are sent as. As objects, the keys of the requests in flight would outlive the
 * young generation, and collecting them would take longer than encoding them.
 */
import { ByteWriter, copyWords } from "#core/codec/byte-writer"
import * as kvrpcpb from "../generated/kvrpcpb.js"
import type { Method } from "../proto/wire.js"
import { releaserOf, takeMemory } from "../transport/message-memory.js"
import type { Mutation } from "./mutation.js"
import { PlacedMutations } from "./placed.js"

/** How mutations become a repeated field of a request, and what is read back from it. */
export interface Packing<Item> {
  /** Gives the size of the key and value that it wrote. */
  readonly write: (out: ByteWriter, list: PlacedMutations, at: number) => number
  readonly read: (fields: Uint8Array) => ReadonlyArray<Item>
}

/** Left free in front of a batch, for the other fields of its request. */
const HEADROOM = 256

/** A list that makes an item only when it is asked for one. */
export class Packed<Item> {
  /** The size of all keys and values. Like `length`, it holds after `release`. */
  readonly bytes: number

  constructor(
    private readonly packing: Packing<Item>,
    private readonly memory: Buffer,
    /** Where each item starts, and then where the last ends. */
    private readonly offsets: Uint32Array,
    /** The same, counting only keys and values. */
    private readonly sizes: Uint32Array,
    /** Shared with its slices. */
    private readonly use = { hasHeadroom: true, requests: 0 },
  ) {
    this.bytes = sizes.at(-1)! - sizes[0]!
  }

  static of<Item>(packing: Packing<Item>, mutations: ReadonlyArray<Mutation>): Packed<Item> {
    const packer = new Packer(packing)
    const list = PlacedMutations.of(mutations)
    for (let at = 0; at < list.length; at++) packer.add(list, at)
    return packer.finish()
  }

  get length(): number {
    return this.offsets.length - 1
  }

  get fields(): Uint8Array {
    return this.memory.subarray(this.offsets[0], this.offsets.at(-1))
  }

  /** `head` and then the fields. The first time, that needs no copy of them. */
  behind(head: Uint8Array): Buffer {
    const { use, memory, offsets } = this
    use.requests++
    if (!use.hasHeadroom || offsets[0] !== HEADROOM || head.length > HEADROOM) return Buffer.concat([head, this.fields])
    // A request that was given up may still be on its way, so its bytes are never written again.
    use.hasHeadroom = false
    memory.set(head, HEADROOM - head.length)
    return memory.subarray(HEADROOM - head.length, offsets.at(-1))
  }

  /**
   * Lets a later message overwrite it, and all its slices and items. Call it once a store has accepted them all.
   * After several requests it does nothing, since one of those may still be on its way.
   */
  release(): void {
    if (this.use.requests === 1) releaserOf(this.memory)?.()
  }

  at(index: number): Item | undefined {
    return this.slice(index, index + 1).toArray()[0]
  }

  slice(from: number, to: number = this.length): Packed<Item> {
    const { packing, memory, offsets, sizes, use } = this
    return new Packed(packing, memory, offsets.subarray(from, to + 1), sizes.subarray(from, to + 1), use)
  }

  toArray(): ReadonlyArray<Item> {
    return this.packing.read(this.fields)
  }
}

function doubled(numbers: Uint32Array): Uint32Array {
  const larger = new Uint32Array(2 * numbers.length)
  larger.set(numbers)
  return larger
}

/** Makes one batch. */
export class Packer<Item> {
  private readonly out: ByteWriter
  private offsets: Uint32Array
  private sizes: Uint32Array
  private length = 0

  constructor(
    private readonly packing: Packing<Item>,
    expected = { bytes: 256, items: 15 },
  ) {
    // The two lists live as long as the request, so they share its memory and are used again with it.
    const slots = expected.items + 1
    const listBytes = slots * Uint32Array.BYTES_PER_ELEMENT
    const memory = takeMemory(2 * listBytes + HEADROOM + expected.bytes)
    this.offsets = new Uint32Array(memory.buffer, memory.byteOffset, slots)
    this.sizes = new Uint32Array(memory.buffer, memory.byteOffset + listBytes, slots)
    this.out = new ByteWriter(memory.subarray(2 * listBytes))
    this.out.reserve(HEADROOM)
    this.offsets[0] = HEADROOM
    this.sizes[0] = 0
  }

  add(list: PlacedMutations, at: number): void {
    const count = ++this.length
    if (count === this.offsets.length) {
      this.offsets = doubled(this.offsets)
      this.sizes = doubled(this.sizes)
    }
    this.sizes[count] = this.sizes[count - 1]! + this.packing.write(this.out, list, at)
    this.offsets[count] = this.out.length
  }

  finish(): Packed<Item> {
    const { packing, out, offsets, sizes, length } = this
    return new Packed(packing, out.view(), offsets.subarray(0, length + 1), sizes.subarray(0, length + 1))
  }
}

/** The method, with these items added to each request. Protobuf takes fields in any order. */
export const carrying = <Init, Response>(
  method: Method<unknown, Init, Response, never>,
  items: Pick<Packed<unknown>, "behind">,
): Method<unknown, Init, Response, never> => ({
  ...method,
  request: { ...method.request, encode: (message) => items.behind(method.request.encode(message)) },
})

const tagOf = (field: number, wireType: 0 | 2): number => (field << 3) | wireType
const [OP, KEY, VALUE] = [tagOf(1, 0), tagOf(2, 2), tagOf(3, 2)]
const MUTATIONS = tagOf(2, 2)
const KEYS = tagOf(3, 2)

/** Writes a tag and a number, and gives the position behind them. */
function setHead(data: DataView, start: number, tag: number, number: number): number {
  let at = start
  let rest = number
  data.setUint8(at++, tag)
  for (; rest >= 0x80; rest >>>= 7) data.setUint8(at++, rest | 0x80)
  data.setUint8(at, rest)
  return at + 1
}

/** Of a tag, a length and as many bytes. */
const fieldSize = (length: number): number => 1 + (((38 - Math.clz32(length | 1)) / 7) | 0) + length

const { Put, Del, Insert, Lock, CheckNotExists } = kvrpcpb.Op
const CODES = { put: Put, delete: Del, insert: Insert, lock: Lock, checkNotExists: CheckNotExists }
const OPS = new Map(Object.entries(CODES).map(([op, code]) => [code as kvrpcpb.Op, op as Mutation["op"]]))

/** A lookup by name is slow, and bulk writes are made of these two. */
const codeOf = (op: Mutation["op"]): kvrpcpb.Op => (op === "insert" ? Insert : op === "put" ? Put : CODES[op])

/** For a prewrite. */
export const mutationPacking: Packing<Mutation> = {
  write(out, list, at) {
    const view = list.views[at]!
    const valueStart = list.valueStarts[at]!
    const keySize = list.keySize(at)
    const valueSize = list.valueSize(at)
    const size = 2 + fieldSize(keySize) + (valueSize === 0 ? 0 : fieldSize(valueSize))
    const start = out.reserve(fieldSize(size))
    const { data } = out
    const opAt = setHead(data, start, MUTATIONS, size)
    const keyAt = setHead(data, setHead(data, opAt, OP, codeOf(list.ops[at]!)), KEY, keySize)
    copyWords(view, valueStart - keySize, valueStart, data, keyAt)
    if (valueSize > 0)
      copyWords(view, valueStart, valueStart + valueSize, data, setHead(data, keyAt + keySize, VALUE, valueSize))
    return keySize + valueSize
  },
  read: (fields) =>
    kvrpcpb.PrewriteRequest.decode(fields).mutations.map(({ op, key, value }) => ({ op: OPS.get(op)!, key, value })),
}

/** For a commit or a rollback, which number the field alike. */
export const keyPacking: Packing<Uint8Array> = {
  write(out, list, at) {
    const size = list.keySize(at)
    const start = out.reserve(fieldSize(size))
    const { data } = out
    copyWords(list.views[at]!, list.keyStarts[at]!, list.valueStarts[at]!, data, setHead(data, start, KEYS, size))
    return size
  },
  read: (fields) => kvrpcpb.CommitRequest.decode(fields).keys,
}
