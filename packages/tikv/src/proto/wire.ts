// What the generated codecs share. protobufjs reads and writes the wire format; this adds bigint and typed failures.
import protobuf from "protobufjs/minimal.js"
import { asBuffer } from "#core/codec/bytes"
import { CorruptData } from "#core/errors"

export type Reader = protobuf.Reader
export type Writer = protobuf.Writer

export interface Decoder<Message> {
  /** Bytes fields are views on `bytes`. Throws `CorruptData`. */
  readonly decode: (bytes: Uint8Array) => Message
}

/** One protobuf message. `Message` has every scalar and list filled in; in `Init` any field may be left out. */
export interface Codec<Message, Init> extends Decoder<Message> {
  readonly encode: (message: Init) => Buffer
}

/** One call of a gRPC service. */
export interface Method<Request, RequestInit, Response, ResponseInit> {
  /** As gRPC names it: "/pdpb.PD/GetMembers". */
  readonly path: string
  readonly name: string
  readonly streaming: boolean
  readonly request: Codec<Request, RequestInit>
  readonly response: Codec<Response, ResponseInit>
}

export const NO_BYTES: Buffer = Buffer.alloc(0)

export function decoder<Message>(name: string, read: (reader: Reader, end: number) => Message): Decoder<Message> {
  return {
    decode: (bytes) => {
      try {
        return read(protobuf.Reader.create(asBuffer(bytes)), bytes.length)
      } catch (cause) {
        throw new CorruptData({ message: `Damaged ${name} message: ${(cause as Error).message}` })
      }
    },
  }
}

export function codec<Message, Init>(
  name: string,
  write: (writer: Writer, message: Init) => Writer,
  read: (reader: Reader, end: number) => Message,
): Codec<Message, Init> {
  return { encode: (message) => asBuffer(write(protobuf.Writer.create(), message).finish()), ...decoder(name, read) }
}

/** Reads the length of a nested message or packed list, and gives the position where it ends. */
export function endOfNested(reader: Reader): number {
  const length = reader.uint32()
  if (reader.pos + length > reader.len) throw new RangeError("a field runs past the end")
  return reader.pos + length
}

export function expectEnd(reader: Reader, end: number): void {
  if (reader.pos !== end) throw new RangeError("a field runs past the end of its message")
}

export const readBytes = (reader: Reader): Buffer => reader.bytes() as Buffer

export function readUint64(reader: Reader): bigint {
  const { low, high } = reader.uint64()
  return high === 0 ? BigInt(low >>> 0) : (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0)
}

export const readInt64 = (reader: Reader): bigint => BigInt.asIntN(64, readUint64(reader))

/** Writes a signed or unsigned 64-bit number: both are the varint of the low 64 bits. */
export function write64(writer: Writer, value: bigint): Writer {
  if (value >= 0n && value <= 0xffffffffn) return writer.uint32(Number(value))
  const halves = { low: Number(BigInt.asIntN(32, value)), high: Number(BigInt.asIntN(32, value >> 32n)) }
  return writer.uint64(halves as protobuf.Long)
}
