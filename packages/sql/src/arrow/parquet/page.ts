// One data page of version 1: the levels, which tell NULLs and the ends of lists, and then the values in plain form.
import { ByteWriter } from "#core/codec/byte-writer"

/** Levels in Parquet's mix of repeated and bit-packed runs. */
export class Levels {
  private readonly out = new ByteWriter()

  /** `level` must be below 256. */
  repeat(level: number, count: number): void {
    if (count === 0) return
    this.out.uvarint(BigInt(count * 2))
    this.out.u8(level)
  }

  /** Levels of 0 and 1, which a validity bitmap already is. Only whole bytes can be packed. */
  bits(validity: Uint8Array | undefined, count: number): void {
    if (validity === undefined) {
      this.repeat(1, count)
      return
    }
    const bytes = count >> 3
    if (bytes > 0) {
      this.out.uvarint(BigInt(bytes * 2 + 1))
      this.out.raw(validity, 0, bytes)
    }
    for (let bit = 0; bit < count % 8; bit++) this.repeat((validity[bytes]! >> bit) & 1, 1)
  }

  get size(): number {
    return this.out.length
  }

  /** Its size and its runs, or nothing if the column has no such levels. It then starts again from empty. */
  take(): Array<Uint8Array> {
    if (this.size === 0) return []
    const size = Buffer.allocUnsafe(4)
    size.writeUInt32LE(this.size)
    return [size, this.out.take()]
  }
}

export class Page {
  readonly repetitions: Levels = new Levels()
  readonly definitions: Levels = new Levels()
  readonly values: ByteWriter = new ByteWriter()
  /** The number of levels: one for each row, or for each element of a list. */
  count = 0

  get size(): number {
    return this.repetitions.size + this.definitions.size + this.values.length
  }

  /** The page's bytes, in the memory of `joined`. It then starts again from empty. */
  take(joined: ByteWriter): Buffer {
    joined.reset()
    for (const part of [...this.repetitions.take(), ...this.definitions.take(), this.values.view()]) joined.raw(part)
    this.values.reset()
    this.count = 0
    return joined.view()
  }
}
