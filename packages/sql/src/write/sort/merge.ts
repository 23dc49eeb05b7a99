import type { ByteWriter } from "#core/codec/byte-writer"
import { type Block, compareEntries, Entry, entryEnd } from "./block.js"

type Blocks = Iterator<Block | Promise<Block>, void>

/** Sorted entries. It can be read any number of times. */
export interface Run {
  /** Its blocks, none of them empty. A file reads up to `bytes` for each, or more for a large entry. */
  blocks(bytes: number): Blocks
}

const LONG_STREAK = 4
/** For the blocks of all runs: each has the one that it is in, and the next. */
const MEMORY_BYTES = 32 * 1024 * 1024
const MOST_READ_BYTES = 512 * 1024

/** A place in a run. */
class Cursor {
  block!: Block
  at = 0
  /** The next block, if it has been asked for. */
  ahead: Block | Promise<Block> | undefined

  constructor(private readonly blocks: Blocks) {}

  private readAhead(): void {
    const next = this.blocks.next().value ?? undefined
    this.ahead = next
    if (!(next instanceof Promise)) return
    // A failure stays in the promise, for the merge to meet if it gets that far.
    next.then(
      (block) => (this.ahead = block),
      () => undefined,
    )
  }

  /** False if the run has ended, or if its next block is still `ahead`. */
  turnPage(): boolean {
    if (this.ahead === undefined) this.readAhead()
    const { ahead } = this
    if (ahead === undefined || ahead instanceof Promise) return false
    this.block = ahead
    this.at = 0
    this.ahead = undefined
    if (ahead.bytes.length <= MOST_READ_BYTES) this.readAhead()
    return true
  }
}

const compare = (a: Cursor, b: Cursor): number => compareEntries(a.block.view, a.at, b.block.view, b.at)

/** Reads several runs as one. It never blocks on the disk: it gives no entries while it `isWaiting`. */
export class Merge {
  /** A binary heap with the least entry on top. */
  private heap: Array<Cursor> = []
  /** Those whose next block is on its way. Any of them may have the least entry. */
  private waiting: Array<Cursor> = []
  /** How many entries in a row have left the same cursor on top. */
  private streak = 0
  /** Whether all that is left of the top's block comes before the other runs' entries. */
  private leadsBlock = false

  constructor(runs: ReadonlyArray<Run>) {
    const bytes = Math.min(MOST_READ_BYTES, MEMORY_BYTES / (2 * runs.length))
    this.admit(runs.map((run) => new Cursor(run.blocks(bytes))))
  }

  private admit(cursors: ReadonlyArray<Cursor>): void {
    const turned = new Set(cursors.filter((cursor) => cursor.turnPage()))
    this.waiting = cursors.filter((cursor) => !turned.has(cursor) && cursor.ahead !== undefined)
    this.heap = [...this.heap, ...turned].sort(compare)
  }

  get isWaiting(): boolean {
    return this.waiting.length > 0
  }

  get isDone(): boolean {
    return this.heap.length === 0 && !this.isWaiting
  }

  /** Ends the wait. */
  async load(): Promise<void> {
    await Promise.all(this.waiting.map(({ ahead }) => ahead))
    this.admit(this.waiting)
  }

  private get top(): Cursor | undefined {
    return this.isWaiting || this.heap.length === 0 ? undefined : this.heap[0]
  }

  /** Moves `entry` to the next, if one is at hand. */
  next(entry: Entry = new Entry()): Entry | undefined {
    const { top } = this
    if (top === undefined) return undefined
    this.advance(top, entry.moveTo(top.block, top.at).end)
    return entry
  }

  /** Whether the next entry is at hand, and has the key of `entry`. */
  continues(entry: Entry): boolean {
    const { top } = this
    return top !== undefined && entry.sharesKey(top.block, top.at)
  }

  /** Appends entries until `out` holds `bytes`, or none is at hand. Gives where in `out` the last starts. */
  fill(out: ByteWriter, bytes: number): number {
    let last = 0
    for (let { top } = this; top !== undefined && out.length < bytes; top = this.top) {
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
    top.at = to
    if (to === top.block.bytes.length) this.leaveBlock(top)
    else if (!this.leadsBlock) this.reorder(top)
  }

  private reorder(top: Cursor): void {
    const { heap } = this
    this.sink(top)
    this.streak = heap[0] === top ? this.streak + 1 : 0
    if (this.streak !== LONG_STREAK) return
    // Input often comes in key order. Then one look at a block's last entry saves comparing all the others.
    const { view, last } = top.block
    this.leadsBlock = heap.slice(1, 3).every(({ block, at }) => compareEntries(view, last, block.view, at) < 0)
  }

  private leaveBlock(top: Cursor): void {
    const { heap } = this
    this.leadsBlock = false
    this.streak = 0
    const hasTurned = top.turnPage()
    if (!hasTurned && top.ahead !== undefined) this.waiting.push(top)
    const moved = hasTurned ? top : heap.pop()!
    if (heap.length > 0) this.sink(moved)
  }

  /**
   * Puts `cursor` on top and moves it to its place. One that leaves the top mostly belongs near the bottom, so it goes
   * all the way down and then back up, which halves the comparisons.
   */
  private sink(cursor: Cursor): void {
    const { heap } = this
    let place = 0
    for (let child = 1; child < heap.length; child = place * 2 + 1) {
      if (child + 1 < heap.length && compare(heap[child + 1]!, heap[child]!) < 0) child++
      if (place === 0 && compare(heap[child]!, cursor) >= 0) break
      heap[place] = heap[child]!
      place = child
    }
    for (let parent = (place - 1) >> 1; parent > 0 && compare(cursor, heap[parent]!) < 0; parent = (place - 1) >> 1) {
      heap[place] = heap[parent]!
      place = parent
    }
    heap[place] = cursor
  }
}
