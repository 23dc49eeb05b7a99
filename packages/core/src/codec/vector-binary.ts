/** A vector is its number of dimensions and then that many 32-bit floats, all little-endian. */
import type { ByteReader } from "./byte-reader.js"
import type { ByteWriter } from "./byte-writer.js"

export function writeVector(out: ByteWriter, vector: Float32Array): void {
  out.u32le(vector.length)
  for (const element of vector) out.f32le(element)
}

export function readVector(input: ByteReader): Float32Array {
  const elements = input.raw(input.u32le() * 4)
  const vector = new Float32Array(elements.length / 4)
  for (let i = 0; i < vector.length; i++) vector[i] = elements.readFloatLE(i * 4)
  return vector
}
