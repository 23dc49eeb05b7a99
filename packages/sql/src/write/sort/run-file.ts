import { SpillFailed } from "../errors.js"
import { Block } from "./block.js"
import type { Disk, Transfer } from "./disk.js"
import type { Run } from "./merge.js"

/** Where a block ends, and where its last entry starts. */
export interface BlockBounds {
  readonly last: number
  readonly end: number
}

/** A run on disk. Its promises fail with `SpillFailed`. */
export class RunFile implements Run {
  /** Where each block starts, and then where the last ends. */
  private readonly offsets = [0]
  /** Where each block's last entry starts. */
  private readonly lasts: Array<number> = []
  private descriptor: number | undefined
  private callsUnderWay = 0
  private isClosed = false

  constructor(
    private readonly disk: Disk,
    private readonly directory: string,
  ) {}

  private async call(work: () => Promise<void>): Promise<void> {
    this.callsUnderWay++
    try {
      if (this.isClosed) throw new Error("the transaction's scope has closed")
      await work()
    } catch (error) {
      throw new SpillFailed({ directory: this.directory, reason: (error as Error).message })
    } finally {
      this.callsUnderWay--
      if (this.isClosed) this.close()
    }
  }

  private async transfer(move: Transfer, bytes: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      const moved = await move(this.descriptor!, bytes.subarray(done), position + done)
      if (moved === 0) throw new Error("the file ends early")
      done += moved
    }
  }

  get size(): number {
    return this.offsets.at(-1)!
  }

  /** Adds the blocks that lie in `bytes`. The last such call must have ended. */
  append(bytes: Uint8Array, blocks: ReadonlyArray<BlockBounds>): Promise<void> {
    return this.call(async () => {
      const start = this.size
      this.descriptor ??= await this.disk.create(this.directory)
      await this.transfer(this.disk.write, bytes, start)
      for (const { last, end } of blocks) {
        this.lasts.push(start + last)
        this.offsets.push(start + end)
      }
    })
  }

  /** The blocks from `from` up to `to`, as one. */
  private async read(from: number, to: number): Promise<Block> {
    const start = this.offsets[from]!
    const bytes = Buffer.allocUnsafe(this.offsets[to]! - start)
    await this.call(() => this.transfer(this.disk.read, bytes, start))
    return new Block(bytes, this.lasts[to - 1]! - start)
  }

  *blocks(bytes: number): Generator<Promise<Block>> {
    const { offsets, lasts } = this
    for (let from = 0, to = 1; from < lasts.length; from = to++) {
      while (to < lasts.length && offsets[to + 1]! - offsets[from]! <= bytes) to++
      yield this.read(from, to)
    }
  }

  /** A call under way keeps the descriptor until it ends, or it could reach another file that gets the same number. */
  close(): void {
    this.isClosed = true
    const { descriptor } = this
    if (descriptor === undefined || this.callsUnderWay > 0) return
    this.descriptor = undefined
    this.disk.close(descriptor)
  }
}
