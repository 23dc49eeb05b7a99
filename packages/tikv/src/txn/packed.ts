/**
 * Batches are held as the bytes that they are sent as. As objects, the keys of the requests in flight would outlive the
 * young generation, and collecting them would take longer than encoding them.
 */
import { ByteWriter } from "#core/codec/byte-writer"
import * as kvrpcpb from "../generated/kvrpcpb.js"
import type { Method } from "../proto/wire.js"
import type { Mutation } from "./mutation.js"
import { PlacedMutations } from "./placed.js"

/** How mutations become a repeated field of a request, and what is read back from it. */
export interface Packing<Item> {
  /** Gives the size of the key and value that it wrote. */
  readonly write: (out: ByteWriter, list: PlacedMutations, at: number) => number
  readonly read: (fields: Uint8Array) => ReadonlyArray<Item>
}

/** A list that makes an item only when it is asked for one. */
export class Packed<Item> {
  constructor(
    private readonly packing: Packing<Item>,
    private readonly memory: Uint8Array,
    /** Where each item starts, and then where the last ends. */
    private readonly offsets: Uint32Array,
    /** The same, counting only keys and values. */
    private readonly sizes: Uint32Array,
  ) {}

  static of<Item>(packing: Packing<Item>, mutations: ReadonlyArray<Mutation>): Packed<Item> {
    const packer = new Packer(packing)
    const list = PlacedMutations.of(mutations)
    for (let at = 0; at < list.length; at++) packer.add(list, at)
    return packer.take()
  }

  get length(): number {
    return this.offsets.length - 1
  }

  /** The size of all keys and values. */
  get bytes(): number {
    return this.sizes.at(-1)! - this.sizes[0]!
  }

  get fields(): Uint8Array {
    return this.memory.subarray(this.offsets[0], this.offsets.at(-1))
  }

  at(index: number): Item | undefined {
    return this.slice(index, index + 1).toArray()[0]
  }

  slice(from: number, to: number = this.length): Packed<Item> {
    return new Packed(this.packing, this.memory, this.offsets.subarray(from, to + 1), this.sizes.subarray(from, to + 1))
  }

  toArray(): ReadonlyArray<Item> {
    return this.packing.read(this.fields)
  }
}

export class Packer<Item> {
  private out = new ByteWriter(256)
  private offsets = [0]
  private sizes = [0]
  private size = 0

  constructor(private readonly packing: Packing<Item>) {}

  add(list: PlacedMutations, at: number): void {
    this.size += this.packing.write(this.out, list, at)
    this.offsets.push(this.out.length)
    this.sizes.push(this.size)
  }

  /** The items so far. The packer starts again from empty. */
  take(): Packed<Item> {
    const packed = new Packed(this.packing, this.out.take(), new Uint32Array(this.offsets), new Uint32Array(this.sizes))
    this.offsets = [0]
    this.sizes = [0]
    this.size = 0
    return packed
  }
}

/** The method, with these items added to each request. Protobuf takes fields in any order. */
export const carrying = <Init, Response>(
  method: Method<unknown, Init, Response, never>,
  items: Pick<Packed<unknown>, "fields">,
): Method<unknown, Init, Response, never> => ({
  ...method,
  request: { ...method.request, encode: (message) => Buffer.concat([method.request.encode(message), items.fields]) },
})

const tagOf = (field: number, wireType: 0 | 2): number => (field << 3) | wireType
const [OP, KEY, VALUE] = [tagOf(1, 0), tagOf(2, 2), tagOf(3, 2)]
const MUTATIONS = tagOf(2, 2)
const KEYS = tagOf(3, 2)

function writeHead(out: ByteWriter, tag: number, number: number): void {
  out.u8(tag)
  let rest = number
  for (; rest >= 0x80; rest >>>= 7) out.u8(rest | 0x80)
  out.u8(rest)
}

function writeKey(out: ByteWriter, tag: number, list: PlacedMutations, at: number): number {
  const size = list.keySize(at)
  writeHead(out, tag, size)
  out.copy(list.views[at]!, list.keyStarts[at]!, list.valueStarts[at]!)
  return size
}

/** Of a tag, a length and as many bytes. */
const fieldSize = (length: number): number => 1 + Math.ceil((32 - Math.clz32(length | 1)) / 7) + length

const { Put, Del, Insert, Lock, CheckNotExists } = kvrpcpb.Op
const CODES = { put: Put, delete: Del, insert: Insert, lock: Lock, checkNotExists: CheckNotExists }
const OPS = new Map(Object.entries(CODES).map(([op, code]) => [code as kvrpcpb.Op, op as Mutation["op"]]))

/** For a prewrite. */
export const mutationPacking: Packing<Mutation> = {
  write(out, list, at) {
    const valueSize = list.valueSize(at)
    writeHead(out, MUTATIONS, 2 + fieldSize(list.keySize(at)) + (valueSize === 0 ? 0 : fieldSize(valueSize)))
    writeHead(out, OP, CODES[list.ops[at]!])
    const keySize = writeKey(out, KEY, list, at)
    if (valueSize === 0) return keySize
    writeHead(out, VALUE, valueSize)
    out.copy(list.views[at]!, list.valueStarts[at]!, list.ends[at]!)
    return keySize + valueSize
  },
  read: (fields) =>
    kvrpcpb.PrewriteRequest.decode(fields).mutations.map(({ op, key, value }) => ({ op: OPS.get(op)!, key, value })),
}

/** For a commit or a rollback, which number the field alike. */
export const keyPacking: Packing<Uint8Array> = {
  write: (out, list, at) => writeKey(out, KEYS, list, at),
  read: (fields) => kvrpcpb.CommitRequest.decode(fields).keys,
}
