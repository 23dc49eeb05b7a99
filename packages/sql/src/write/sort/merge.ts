import type { ByteWriter } from "#core/codec/byte-writer"
import { type Block, compareEntries, Entry, entryEnd } from "./block.js"

/** Sorted entries, in blocks that are not empty. It can be read any number of times. */
export interface Run {
  block(index: number): Block | undefined
}

interface Cursor {
  readonly run: Run
  block: Block
  blockIndex: number
  at: number
  /** The index of the block whose last entry has been looked at. */
  lookedAhead: number
}

const LONG_STREAK = 4

const isBefore = (a: Cursor, b: Cursor): boolean => compareEntries(a.block.view, a.at, b.block.view, b.at) < 0

/** Reads several runs as one. */
export class Merge {
  /** A binary heap with the least entry on top. */
  private readonly heap: Array<Cursor>
  /** How many entries in a row have left the same cursor on top. */
  private streak = 0
  /** Whether all that is left of the top's block comes before the other runs' entries. */
  private leadsBlock = false

  constructor(runs: ReadonlyArray<Run>) {
    this.heap = runs
      .flatMap((run) => {
        const block = run.block(0)
        return block === undefined ? [] : [{ run, block, blockIndex: 0, at: 0, lookedAhead: -1 }]
      })
      .sort((a, b) => compareEntries(a.block.view, a.at, b.block.view, b.at))
  }

  next(): Entry | undefined {
    const top = this.heap[0]
    if (top === undefined) return undefined
    const entry = new Entry(top.block, top.at)
    this.advance(top, entry.end)
    return entry
  }

  /** Whether the next entry has the key of `entry`. */
  continues(entry: Entry): boolean {
    const top = this.heap[0]
    return top !== undefined && entry.sharesKey(top.block, top.at)
  }

  /** Appends entries until `out` holds `bytes`, or none is left. Gives where in `out` the last starts. */
  fill(out: ByteWriter, bytes: number): number {
    let last = 0
    for (let top = this.heap[0]; top !== undefined && out.length < bytes; top = this.heap[0]) {
      const { view, bytes: block } = top.block
      const enough = this.leadsBlock ? Math.min(block.length, top.at + bytes - out.length) : 0
      let start = top.at
      let end = entryEnd(view, start)
      for (; end < enough; end = entryEnd(view, start)) start = end
      last = out.length + start - top.at
      out.copy(view, top.at, end)
      this.advance(top, end)
    }
    return last
  }

  private advance(top: Cursor, to: number): void {
    const { heap } = this
    top.at = to
    if (to < top.block.bytes.length) {
      if (this.leadsBlock) return
      this.sink(top)
      this.streak = heap[0] === top ? this.streak + 1 : 0
      if (this.streak === LONG_STREAK && top.lookedAhead !== top.blockIndex) this.lookAhead(top)
      return
    }
    this.leadsBlock = false
    this.streak = 0
    const moved = this.turnPage(top) ? top : heap.pop()!
    if (heap.length > 0) this.sink(moved)
  }

  /** Input often comes in key order. Then one look at a block's last entry saves comparing all the others. */
  private lookAhead(top: Cursor): void {
    const { view, last } = top.block
    top.lookedAhead = top.blockIndex
    this.leadsBlock = this.heap.slice(1, 3).every(({ block, at }) => compareEntries(view, last, block.view, at) < 0)
  }

  private turnPage(cursor: Cursor): boolean {
    const block = cursor.run.block(++cursor.blockIndex)
    if (block === undefined) return false
    cursor.block = block
    cursor.at = 0
    return true
  }

  /** Puts `cursor` on top and moves it down to its place. */
  private sink(cursor: Cursor): void {
    const { heap } = this
    let place = 0
    for (let child = 1; child < heap.length; child = place * 2 + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1]!, heap[child]!)) child++
      if (!isBefore(heap[child]!, cursor)) break
      heap[place] = heap[child]!
      place = child
    }
    heap[place] = cursor
  }
}
