/** A pass over the entries before anything is sent: it finds what can be found without writing, and takes measure. */
import { Effect, Stream } from "effect"
import { bytesToText } from "#core/values/text"
import type { ReadError } from "#tikv/errors"
import type { Snapshot } from "#tikv/read/snapshot"
import { attemptRows } from "../attempt-rows.js"
import { describeKey, duplicateKeyError } from "../duplicate-key.js"
import { type DuplicateKey, ForeignKeyViolation, type RowError } from "../errors.js"
import type { Entry } from "../sort/block.js"
import type { Run } from "../sort/merge.js"
import { passOver } from "../sort/pass.js"
import type { Sorter } from "../sort/sorter.js"
import { getMany } from "../stored-rows.js"
import type { TableWrite } from "../table-write.js"
import { type Verdict, Verdicts } from "./verdict.js"

const KEYS_PER_STEP = 8192
const BYTES_PER_STEP = 2 * 1024 * 1024
const MAX_SAMPLE = 16_384

function duplicateOf(entry: Entry, writes: ReadonlyArray<TableWrite>, rival?: Entry): DuplicateKey {
  const { target, zone, operation } = writes[entry.table]!
  const rows = rival !== undefined && operation === "append" ? ([rival.sequence, entry.sequence] as const) : undefined
  return duplicateKeyError([target], entry.key, entry.value, { zone, rows })
}

function missingParent(entry: Entry, writes: ReadonlyArray<TableWrite>): ForeignKeyViolation {
  const { target, zone } = writes[entry.table]!
  const constraint = bytesToText(entry.value)
  const { info } = target.parents.find(({ key }) => key.name === constraint)!.parent
  const reason = `${info.name} has no row with '${describeKey(info, entry.key, undefined, zone).value}'`
  return new ForeignKeyViolation({ table: target.name, constraint, reason })
}

/** Entries that only the stores can judge. */
interface Questions {
  readonly mustExist: Array<Entry>
  readonly mustNotExist: Array<Entry>
}

export class Survey {
  keys = 0
  /** Without the values that a head start has taken. */
  bytes = 0
  /** Keys at about equal distances in bytes, to split regions by. */
  sample: Array<Uint8Array> = []
  private sampleGap = 1
  private nextSample = 0

  constructor(
    private readonly writes: ReadonlyArray<TableWrite>,
    /** Whether to look for the keys that a prewrite would find to be taken. */
    private readonly looksForTakenKeys: boolean,
    private readonly onProgress: (keys: number) => void,
  ) {}

  /** In place of `run`, for writes that `needsNoSurvey`. It takes no sample. */
  takeTotals({ count, bytes, takenBytes }: Sorter): void {
    this.keys = count
    this.bytes = bytes - takenBytes
    for (const { target, changes, inserted: added } of this.writes)
      if (added > 0) changes.set(target.table.info.id, { added, removed: 0, changed: 0 })
    this.onProgress(count)
  }

  run(runs: ReadonlyArray<Run>, snapshot: Snapshot): Effect.Effect<void, RowError | ReadError> {
    const steps = passOver(runs, (merge) => {
      const verdicts = new Verdicts(merge, this.writes)
      return () => {
        const questions: Questions = { mustExist: [], mustNotExist: [] }
        for (let keys = 0, bytes = 0; keys < KEYS_PER_STEP && bytes < BYTES_PER_STEP; keys++) {
          const verdict = verdicts.next()
          if (verdict === undefined) break
          this.visit(verdict, questions)
          bytes += verdict.entry.size
        }
        return questions
      }
    })
    return Stream.runForEach(steps, (questions) =>
      Effect.map(this.ask(snapshot, questions), () => this.onProgress(this.keys)),
    )
  }

  private visit(verdict: Verdict, questions: Questions): void {
    const { op, written, removed, rival, needed } = verdict
    if (written !== undefined && rival !== undefined) throw duplicateOf(written, this.writes, rival)
    if (needed !== undefined && written === undefined) {
      if (removed !== undefined) throw missingParent(needed, this.writes)
      questions.mustExist.push(needed.kept())
    }
    if (op === undefined) return
    if (op === "insert" && this.looksForTakenKeys) questions.mustNotExist.push(written!.kept())
    const entry = written ?? verdict.entry
    this.measure(entry, op === "put" || op === "insert")
    if (entry.isRecord && op !== "lock") this.count(verdict)
  }

  private measure(entry: Entry, isWritten: boolean): void {
    this.keys++
    if (!isWritten) return
    this.bytes += entry.size
    if (this.bytes < this.nextSample) return
    this.sample.push(Buffer.from(entry.key))
    if (this.sample.length === MAX_SAMPLE) {
      this.sample = this.sample.filter((_, i) => i % 2 === 0)
      this.sampleGap = (this.bytes / MAX_SAMPLE) * 2
    }
    this.nextSample = this.bytes + this.sampleGap
  }

  private count({ written, removed, repeats }: Verdict): void {
    const entry = written ?? removed!
    const write = this.writes[entry.table]!
    const { physicalId } = entry
    let changes = write.changes.get(physicalId)
    if (changes === undefined) {
      changes = { added: 0, removed: 0, changed: 0 }
      write.changes.set(physicalId, changes)
    }
    if (removed === undefined) changes.added++
    else if (written === undefined) changes.removed++
    else changes.changed++
    write.unchanged += repeats
  }

  private ask(snapshot: Snapshot, { mustExist, mustNotExist }: Questions): Effect.Effect<void, RowError | ReadError> {
    const lookUp = (entries: ReadonlyArray<Entry>) =>
      getMany(
        snapshot,
        entries.map(({ key }) => key),
      )
    return Effect.flatMap(Effect.zip(lookUp(mustExist), lookUp(mustNotExist)), ([parents, taken]) =>
      attemptRows(() => {
        const orphan = mustExist[parents.indexOf(undefined)]
        if (orphan !== undefined) throw missingParent(orphan, this.writes)
        const duplicate = mustNotExist[taken.findIndex((value) => value !== undefined)]
        if (duplicate !== undefined) throw duplicateOf(duplicate, this.writes)
      }),
    )
  }
}
