import { type Block, compareEntries, Entry } from "./block.js"
import type { Run } from "./merge.js"

/** Whether the entries of these blocks, each of which is sorted, are in order from one to the next. */
export const areInOrder = (blocks: ReadonlyArray<Block>): boolean =>
  blocks.every(
    (block, at) => at === 0 || compareEntries(blocks[at - 1]!.view, blocks[at - 1]!.last, block.view, 0) <= 0,
  )

/** A run whose blocks are all at hand. */
export class MemoryRun implements Run {
  constructor(private readonly all: ReadonlyArray<Block>) {}

  blocks(): Iterator<Block, void> {
    return this.all.values()
  }

  get size(): number {
    return this.all.reduce((size, { bytes }) => size + bytes.length, 0)
  }

  /** A copy of a key that has about this share of the run before it. */
  keyAt(share: number): Uint8Array {
    return Buffer.from(new Entry().moveTo(this.all[Math.floor(share * this.all.length)]!, 0).key)
  }
}
