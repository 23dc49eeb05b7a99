import { Effect, type Scope, Stream } from "effect"
import { ByteWriter } from "#core/codec/byte-writer"
import { attemptRows } from "../attempt-rows.js"
import type { EntryKind } from "../entry.js"
import type { PackedEntries } from "../entry-sink.js"
import type { RowError } from "../errors.js"
import { Block, compareEntries, Entry, entryEnd, sortEntries, writeEntry } from "./block.js"
import { currentDisk, type Disk } from "./disk.js"
import { HEADER } from "./entry-layout.js"
import { areInOrder, MemoryRun } from "./memory-run.js"
import type { Merge, Run } from "./merge.js"
import { onDisk, passOver } from "./pass.js"
import { type BlockBounds, RunFile } from "./run-file.js"

export interface SortLimits {
  /** Entries are sorted in segments of this size, which keeps each sort short. */
  readonly segmentBytes: number
  /** This many segments are merged into a file. */
  readonly segmentsInMemory: number
  /** This many files of one size are merged into a larger one. */
  readonly filesPerMerge: number
}

/** Every entry since the last file. */
export interface Spill {
  /** Whole, and valid until `release` is called. */
  readonly entries: MemoryRun
  readonly release: () => void
  /** The same entries, without the values that the taker does not need again. */
  readonly file: Run
}

/** Takes entries as they leave a sorter's memory. Writing values to a file and reading them back costs far more. */
export interface SpillTaker<E> {
  /** Whether it takes the next spill. */
  readonly isTaking: () => boolean
  readonly needsValueAgain: (entry: Entry) => boolean
  readonly take: (spill: Spill) => Effect.Effect<void, E>
}

const DEFAULT_LIMITS: SortLimits = { segmentBytes: 1024 * 1024, segmentsInMemory: 32, filesPerMerge: 128 }
const FILE_BLOCK_BYTES = 64 * 1024
const BYTES_PER_STEP = 1024 * 1024
const SEGMENT_SLACK = 1.0625

/** As `Merge.fill`. */
type Fill = (merge: Merge, out: ByteWriter, bytes: number) => number

const fillWhole: Fill = (merge, out, bytes) => merge.fill(out, bytes)

/** Gives a step that writes the next few blocks to `out`, in place of the last ones. */
const blockCutter = (merge: Merge, out: ByteWriter, fill: Fill) => (): Array<BlockBounds> => {
  const blocks: Array<BlockBounds> = []
  out.reset()
  while (out.length < BYTES_PER_STEP && !merge.isWaiting && !merge.isDone)
    blocks.push({ last: fill(merge, out, out.length + FILE_BLOCK_BYTES), end: out.length })
  return blocks
}

const runsOf = (segments: ReadonlyArray<Block>): Array<Run> => segments.map((block) => new MemoryRun([block]))

/** Sorts any number of entries in bounded memory, through files once they outgrow it. */
export class Sorter {
  count = 0
  /** The size of all keys and values so far. */
  bytes = 0
  /** The size of the values that a taker had, and that the files lack. */
  takenBytes = 0
  private pending = new ByteWriter(4096)
  /** Where the last pending entry starts, as long as they have all come in order. */
  private lastInOrder: number | undefined = 0
  private segments: Array<Block> = []
  /** The memory of the segments that no reader has seen, and that of those which are in files by now. */
  private unshared: Array<ByteWriter> = []
  private spare: Array<ByteWriter> = []
  /** The memory that the last file was written from. After an interruption a write may still need it, so it is not kept. */
  private idleOutput: ByteWriter | undefined
  /** By how many times their entries were merged. */
  private readonly levels: Array<Array<RunFile>> = []

  private constructor(
    private readonly disk: Disk,
    private readonly directory: string,
    private readonly limits: SortLimits,
  ) {}

  static make(directory: string, limits: SortLimits = DEFAULT_LIMITS): Effect.Effect<Sorter, never, Scope.Scope> {
    return Effect.acquireRelease(
      Effect.map(currentDisk, (disk) => new Sorter(disk, directory, limits)),
      (sorter) => sorter.close,
    )
  }

  /** Run `spill` after each batch of these. */
  add(kind: EntryKind, table: number, sequence: number, key: ByteWriter, value: ByteWriter): void {
    const at = this.pending.length
    writeEntry(this.pending, kind, table, sequence, key, value)
    this.note(at, 1, at)
  }

  /** As `add` for each, also in where the segments end. */
  addAll({ block, count, keysAscend }: PackedEntries): void {
    const { view, bytes } = block
    for (let start = 0, left = count; left > 0; ) {
      const at = this.pending.length
      const room = this.limits.segmentBytes - at
      let [last, taken] = block.last - start < room ? [block.last, left] : [start, 1]
      for (; taken < left && entryEnd(view, last) - start < room; taken++) last = entryEnd(view, last)
      const end = entryEnd(view, last)
      this.pending.raw(bytes.subarray(start, end))
      this.note(at, taken, keysAscend ? at + last - start : undefined)
      start = end
      left -= taken
    }
  }

  /** Takes note of the pending entries from `first` on. `last` is where the last starts, if they are in order. */
  private note(first: number, count: number, last: number | undefined): void {
    const { pending, lastInOrder } = this
    if (lastInOrder !== undefined)
      this.lastInOrder = compareEntries(pending.data, lastInOrder, pending.data, first) <= 0 ? last : undefined
    this.count += count
    this.bytes += pending.length - first - HEADER * count
    if (pending.length >= this.limits.segmentBytes) this.sortPending()
  }

  private sortPending(): void {
    const { pending } = this
    if (pending.length === 0) return
    const fresh = this.takeMemory(pending.length)
    let sorted = pending
    if (this.lastInOrder === undefined) {
      sortEntries(pending, fresh)
      pending.reset()
      sorted = fresh
    } else {
      this.pending = fresh
    }
    this.segments.push(new Block(sorted.view(), this.lastInOrder))
    this.unshared.push(sorted)
    this.lastInOrder = 0
  }

  private takeMemory(bytes: number): ByteWriter {
    // The entry that fills a segment reaches beyond it.
    const memory = this.spare.pop() ?? new ByteWriter(Math.ceil(SEGMENT_SLACK * bytes))
    memory.reset()
    return memory
  }

  /** New memory for each segment would make V8 start a full collection for every other file. */
  private reuse(memory: ReadonlyArray<ByteWriter>): void {
    this.spare.push(...memory.filter(({ bytes }) => bytes.length <= 2 * this.limits.segmentBytes))
  }

  /** Moves all entries that are in memory to a file, if there are too many. */
  spill<E = never>(taker?: SpillTaker<E>): Effect.Effect<void, RowError | E> {
    return Effect.suspend(() =>
      this.segments.length < this.limits.segmentsInMemory ? Effect.void : this.toFile(taker),
    )
  }

  /** Moves all entries that are in memory to a file, if there are any. */
  flush<E>(taker: SpillTaker<E>): Effect.Effect<void, RowError | E> {
    return Effect.suspend(() => (this.segments.length + this.pending.length === 0 ? Effect.void : this.toFile(taker)))
  }

  private toFile<E>(taker: SpillTaker<E> | undefined): Effect.Effect<void, RowError | E> {
    return Effect.gen(this, function* () {
      this.sortPending()
      if (taker?.isTaking()) {
        yield* this.handOver(taker)
      } else {
        yield* this.mergeInto(0, runsOf(this.segments))
        this.segments = []
        this.reuse(this.unshared.splice(0))
      }
      for (let level = 0; (this.levels[level]?.length ?? 0) >= this.limits.filesPerMerge; level++) {
        yield* this.mergeInto(level + 1, this.levels[level]!)
        for (const file of this.levels[level]!.splice(0)) file.close()
      }
    })
  }

  private handOver<E>(taker: SpillTaker<E>): Effect.Effect<void, RowError | E> {
    return Effect.gen(this, function* () {
      if (!areInOrder(this.segments)) yield* this.mergeSegments
      const entries = new MemoryRun(this.segments)
      const file = yield* this.mergeInto(0, [entries], (merge, out, bytes) => {
        let last = 0
        for (const entry = new Entry(); out.length < bytes && merge.next(entry) !== undefined; ) {
          last = out.length
          entry.copyTo(out, taker.needsValueAgain(entry))
        }
        return last
      })
      this.takenBytes += entries.size - file.size
      this.segments = []
      const memory = this.unshared.splice(0)
      yield* taker.take({ entries, file, release: () => this.reuse(memory.splice(0)) })
    })
  }

  /** Replaces the segments by others that are in order from one to the next. */
  private readonly mergeSegments: Effect.Effect<void, RowError> = Effect.suspend(() => {
    const { segmentBytes } = this.limits
    const memory: Array<ByteWriter> = []
    const merged = passOver(runsOf(this.segments), (merge) => () => {
      const out = this.takeMemory(segmentBytes)
      memory.push(out)
      const last = merge.fill(out, segmentBytes)
      return new Block(out.view(), last)
    })
    return Effect.map(Stream.runCollect(merged), (blocks) => {
      this.segments = [...blocks]
      this.reuse(this.unshared)
      this.unshared = memory
    })
  })

  private mergeInto(level: number, runs: ReadonlyArray<Run>, fill = fillWhole): Effect.Effect<RunFile, RowError> {
    return Effect.suspend(() => {
      const file = new RunFile(this.disk, this.directory)
      const out = this.idleOutput ?? new ByteWriter(BYTES_PER_STEP + 2 * FILE_BLOCK_BYTES)
      this.idleOutput = undefined
      this.levels[level] = [...(this.levels[level] ?? []), file]
      const steps = passOver(runs, (merge) => blockCutter(merge, out, fill))
      const write = Stream.runForEach(steps, (blocks) => onDisk(() => file.append(out.view(), blocks)))
      return Effect.map(write, () => {
        this.idleOutput = out
        return file
      })
    })
  }

  /** All entries so far, for a `Merge`. */
  readonly runs: Effect.Effect<ReadonlyArray<Run>, RowError> = attemptRows(() => {
    this.sortPending()
    this.unshared = []
    return [...this.levels.flat(), ...runsOf(this.segments)]
  })

  private readonly close: Effect.Effect<void> = Effect.sync(() => {
    this.segments = []
    this.unshared = []
    this.spare = []
    this.idleOutput = undefined
    for (const file of this.levels.splice(0).flat()) file.close()
  })
}
