import { Effect, type Scope, Stream } from "effect"
import { ByteWriter } from "#core/codec/byte-writer"
import { attemptRows } from "../attempt-rows.js"
import type { EntryKind } from "../entry.js"
import type { RowError } from "../errors.js"
import { Block, compareEntries, sortEntries, writeEntry } from "./block.js"
import { currentDisk, type Disk } from "./disk.js"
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

/** Reads a sorter's files while it still takes entries. */
export interface SpillListener<E> {
  /** The file has every entry since the last one. */
  readonly onFile: (file: RunFile) => Effect.Effect<void, E>
  /** Ends when the files so far are no longer needed. */
  readonly idle: Effect.Effect<void, E>
}

const DEFAULT_LIMITS: SortLimits = { segmentBytes: 1024 * 1024, segmentsInMemory: 32, filesPerMerge: 128 }
const FILE_BLOCK_BYTES = 64 * 1024
const BYTES_PER_STEP = 1024 * 1024
const SEGMENT_SLACK = 1.0625

/** Gives a step that writes the next few blocks to `out`, in place of the last ones. */
const blockCutter = (merge: Merge, out: ByteWriter) => (): Array<BlockBounds> => {
  const blocks: Array<BlockBounds> = []
  out.reset()
  while (out.length < BYTES_PER_STEP && !merge.isWaiting && !merge.isDone)
    blocks.push({ last: merge.fill(out, out.length + FILE_BLOCK_BYTES), end: out.length })
  return blocks
}

/** Sorts any number of entries in bounded memory, through files once they outgrow it. */
export class Sorter {
  count = 0
  /** The size of all keys and values so far. */
  bytes = 0
  private pending = new ByteWriter(4096)
  /** Where the last pending entry starts, as long as they have all come in order. */
  private lastInOrder: number | undefined = 0
  private segments: Array<Run> = []
  /** The memory of the segments that no reader has seen, and that of those which are in files by now. */
  private unshared: Array<ByteWriter> = []
  private spare: Array<ByteWriter> = []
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
    const { pending, lastInOrder } = this
    const at = pending.length
    writeEntry(pending, kind, table, sequence, key, value)
    if (lastInOrder !== undefined)
      this.lastInOrder = compareEntries(pending.data, lastInOrder, pending.data, at) <= 0 ? at : undefined
    this.count++
    this.bytes += key.length + value.length
    if (pending.length >= this.limits.segmentBytes) this.sortPending()
  }

  private sortPending(): void {
    const { pending } = this
    if (pending.length === 0) return
    // The entry that fills a segment reaches beyond it.
    const fresh = this.spare.pop() ?? new ByteWriter(Math.ceil(SEGMENT_SLACK * pending.length))
    fresh.reset()
    let sorted = pending
    if (this.lastInOrder === undefined) {
      sortEntries(pending, fresh)
      pending.reset()
      sorted = fresh
    } else {
      this.pending = fresh
    }
    const block = new Block(sorted.view(), this.lastInOrder)
    this.segments.push({ blocks: () => [block].values() })
    this.unshared.push(sorted)
    this.lastInOrder = 0
  }

  /** Moves all entries that are in memory to a file, if there are too many. */
  spill<E = never>(listener?: SpillListener<E>): Effect.Effect<void, RowError | E> {
    return Effect.suspend(() =>
      this.segments.length < this.limits.segmentsInMemory ? Effect.void : this.toFile(listener),
    )
  }

  /** Moves all entries that are in memory to a file, if there are any. */
  flush<E>(listener: SpillListener<E>): Effect.Effect<void, RowError | E> {
    return Effect.suspend(() =>
      this.segments.length + this.pending.length === 0 ? Effect.void : this.toFile(listener),
    )
  }

  private toFile<E>(listener: SpillListener<E> | undefined): Effect.Effect<void, RowError | E> {
    return Effect.gen(this, function* () {
      this.sortPending()
      yield* this.mergeInto(0, this.segments)
      this.segments = []
      // New memory for each would make V8 start a full collection for every other file.
      this.spare = this.unshared.splice(0).filter(({ bytes }) => bytes.length <= 2 * this.limits.segmentBytes)
      yield* listener?.onFile(this.levels[0]!.at(-1)!) ?? Effect.void
      for (let level = 0; (this.levels[level]?.length ?? 0) >= this.limits.filesPerMerge; level++) {
        yield* listener?.idle ?? Effect.void
        yield* this.mergeInto(level + 1, this.levels[level]!)
        for (const file of this.levels[level]!.splice(0)) file.close()
      }
    })
  }

  private mergeInto(level: number, runs: ReadonlyArray<Run>): Effect.Effect<void, RowError> {
    return Effect.suspend(() => {
      const file = new RunFile(this.disk, this.directory)
      const out = new ByteWriter(BYTES_PER_STEP + 2 * FILE_BLOCK_BYTES)
      this.levels[level] = [...(this.levels[level] ?? []), file]
      return Stream.runForEach(
        passOver(runs, (merge) => blockCutter(merge, out)),
        (blocks) => onDisk(() => file.append(out.view(), blocks)),
      )
    })
  }

  /** All entries so far, for a `Merge`. */
  readonly runs: Effect.Effect<ReadonlyArray<Run>, RowError> = attemptRows(() => {
    this.sortPending()
    this.unshared = []
    return [...this.levels.flat(), ...this.segments]
  })

  private readonly close: Effect.Effect<void> = Effect.sync(() => {
    this.segments = []
    this.unshared = []
    this.spare = []
    for (const file of this.levels.splice(0).flat()) file.close()
  })
}
