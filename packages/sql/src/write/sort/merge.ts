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
}

const isBefore = (a: Cursor, b: Cursor): boolean => compareEntries(a.block.view, a.at, b.block.view, b.at) < 0

/** Reads several runs as one. */
export class Merge {
  /** A binary heap with the least entry on top. */
  private readonly heap: Array<Cursor>

  constructor(runs: ReadonlyArray<Run>) {
    this.heap = runs
      .flatMap((run) => {
        const block = run.block(0)
        return block === undefined ? [] : [{ run, block, blockIndex: 0, at: 0 }]
      })
      .sort((a, b) => compareEntries(a.block.view, a.at, b.block.view, b.at))
  }

  next(): Entry | undefined {
    const top = this.heap[0]
    if (top === undefined) return undefined
    const entry = new Entry(top.block, top.at)
    top.at = entryEnd(top.block.view, top.at)
    if (top.at < top.block.bytes.length || this.turnPage(top)) {
      this.sink(top)
    } else {
      const last = this.heap.pop()!
      if (this.heap.length > 0) this.sink(last)
    }
    return entry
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
