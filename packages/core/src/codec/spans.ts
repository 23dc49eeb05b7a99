/** Many parts of one buffer, without an object for each. Iterating gives them as views. */
export class Spans implements Iterable<Uint8Array> {
  constructor(
    readonly bytes: Uint8Array,
    /** The start and the end of each part, ascending. */
    private readonly bounds: ReadonlyArray<number>,
  ) {}

  get length(): number {
    return this.bounds.length >> 1
  }

  start(index: number): number {
    return this.bounds[2 * index]!
  }

  end(index: number): number {
    return this.bounds[2 * index + 1]!
  }

  view(index: number): Uint8Array {
    return this.bytes.subarray(this.start(index), this.end(index))
  }

  *[Symbol.iterator](): Iterator<Uint8Array> {
    for (let index = 0; index < this.length; index++) yield this.view(index)
  }
}
