import { availableParallelism } from "node:os"
import { compress, compressSync } from "snappy"
import { ByteWriter } from "#core/codec/byte-writer"
import { PAGE_BYTES, type PageFacts } from "./page.js"
import { headerOf } from "./page-header.js"

/** A page as it stands in the file. */
export interface PackedPage {
  readonly bytes: Uint8Array
  /** Its size before compression. */
  readonly plainSize: number
}

const SLAB_BYTES = 1024 * 1024

/** The memory of one row group's pages. New memory would grow old, and make V8 start a full collection for each group. */
class GroupMemory {
  private readonly slabs: Array<Buffer> = []
  private used = SLAB_BYTES

  constructor(private readonly freeSlabs: Array<Buffer>) {}

  take(size: number): Buffer {
    if (size > SLAB_BYTES) return Buffer.allocUnsafeSlow(size)
    if (this.used + size > SLAB_BYTES) {
      this.slabs.push(this.freeSlabs.pop() ?? Buffer.allocUnsafeSlow(SLAB_BYTES))
      this.used = 0
    }
    this.used += size
    return this.slabs.at(-1)!.subarray(this.used - size, this.used)
  }

  release(): void {
    this.freeSlabs.push(...this.slabs.splice(0))
    this.used = SLAB_BYTES
  }
}

/** Without the copy, a body holds on to the memory that the worst case would have needed. */
const SNAPPY = { copyOutputData: true }
/** A smaller page is compressed sooner than it is handed to another thread. */
const LEAST_POOL_BYTES = 64 * 1024
/** More would only wait for a core, and hold memory meanwhile. */
const MOST_POOL_PAGES = Math.min(4, availableParallelism() - 1)

/** Compresses the pages of one file at a time, on Node's thread pool as long as that keeps up. */
export class PagePacker {
  /** The memory of pages that are done. */
  private readonly spare: Array<ByteWriter> = []
  private poolPages = 0
  private readonly freeSlabs: Array<Buffer> = []
  private group = new GroupMemory(this.freeSlabs)

  /** `write` is called at once. */
  async pack(write: (out: ByteWriter) => PageFacts): Promise<PackedPage> {
    const { group } = this
    const memory = this.spare.pop() ?? new ByteWriter(1.25 * PAGE_BYTES)
    memory.reset()
    const facts = write(memory)
    const plain = memory.view()
    const usesPool = plain.length >= LEAST_POOL_BYTES && this.poolPages < MOST_POOL_PAGES
    const body = usesPool ? await this.compressOnPool(plain) : compressSync(plain, SNAPPY)
    this.spare.push(memory)
    const header = headerOf(facts, plain.length, body.length)
    const bytes = group.take(header.length + body.length)
    bytes.set(header)
    bytes.set(body, header.length)
    return { bytes, plainSize: header.length + plain.length }
  }

  private compressOnPool(plain: Buffer): Promise<Buffer> {
    this.poolPages++
    return compress(plain, SNAPPY).finally(() => this.poolPages--)
  }

  /** Later pages belong to the next row group. Gives the way to let them overwrite those of this one. */
  closeGroup(): () => void {
    const { group } = this
    this.group = new GroupMemory(this.freeSlabs)
    return () => group.release()
  }
}
