import type { Embedded } from "tistream/testing"
import { everything } from "#embedded/storage/key"
import type { Mvcc } from "#embedded/storage/mvcc"
import { entriesIn } from "#embedded/storage/sorted-map"
import { commitTsOf } from "#embedded/storage/truth"
import { asText, initialModel, type Model, type Row } from "./model.js"

export interface WriteRecord {
  readonly name: string
  readonly startTs: bigint
  /** Changes the model, or throws if the write was not allowed on it. */
  readonly apply: (model: Model) => void
  /** What its client was told: the commit timestamp, that it failed, or nothing certain. */
  reported: bigint | "failed" | "unknown"
}

export interface ReadRecord {
  readonly name: string
  readonly ts: bigint
  readonly rows: ReadonlyArray<string>
  readonly expected: (model: Model) => ReadonlyArray<Row>
  readonly ordered: boolean
  /** False for a read that failed. What it gave until then must still be right. */
  readonly complete: boolean
}

function difference({ rows, ordered, complete }: ReadRecord, expected: ReadonlyArray<string>) {
  const missing = new Set(expected)
  const extra = rows.filter((row) => !missing.delete(row))
  if (extra.length > 0 || (complete && missing.size > 0)) {
    return `${extra.length} rows too many [${extra.slice(0, 3).join("; ")}], ${missing.size} missing [${[...missing].slice(0, 3).join("; ")}]`
  }
  return ordered && rows.some((row, index) => row !== expected[index]) ? "the rows are out of order" : undefined
}

/** What the clients were told, to be held against what the stores did. */
export class History {
  readonly violations: Array<string> = []
  /** How often each operation ended in each way. */
  readonly outcomes: Record<string, number> = {}
  readonly writes: Array<WriteRecord> = []
  readonly reads: Array<ReadRecord> = []
  /** Commit timestamps by start timestamp, noted as the stores write them, since GC removes the evidence. */
  private readonly commits = new Map<bigint, bigint>()

  private readonly mvcc: Mvcc

  constructor({ state: { mvcc } }: Embedded) {
    this.mvcc = mvcc
    const record = mvcc.record.bind(mvcc)
    mvcc.record = (key, kind, startTs, commitTs, value) => {
      record(key, kind, startTs, commitTs, value)
      if (kind === "rollback") return
      if ((this.commits.get(startTs) ?? commitTs) !== commitTs)
        this.violations.push(`${startTs} commits at two timestamps`)
      this.commits.set(startTs, commitTs)
    }
  }

  count(outcome: string) {
    this.outcomes[outcome] = (this.outcomes[outcome] ?? 0) + 1
  }

  /** The latest commit that any client has been told of. A read that starts now must see it. */
  get lastReportedCommit() {
    return this.writes.reduce(
      (last, { reported }) => (typeof reported === "bigint" && reported > last ? reported : last),
      0n,
    )
  }

  /** Replays the committed writes in order, checks each read at its timestamp, and gives the final model. */
  replay(): Model {
    // An async commit whose locks nobody has met has left no record yet.
    for (const [, lock] of entriesIn(this.mvcc.locks, everything)) {
      const commitTs = lock.asyncCommit ? commitTsOf(this.mvcc, lock) : undefined
      if (commitTs !== undefined) this.commits.set(lock.startTs, commitTs)
    }
    const model = initialModel()
    const steps: Array<readonly [ts: bigint, step: () => void]> = []
    for (const { name, startTs, apply, reported } of this.writes) {
      const commitTs = this.commits.get(startTs)
      if (reported !== "unknown" && reported !== (commitTs ?? "failed")) {
        this.violations.push(
          `${name} ${startTs} was reported as ${reported}, but its commit is ${commitTs ?? "absent"}`,
        )
      }
      if (commitTs !== undefined) steps.push([commitTs, () => apply(model)])
    }
    for (const read of this.reads) {
      steps.push([
        read.ts,
        () => {
          const wrong = difference(read, asText(read.expected(model)))
          if (wrong !== undefined) throw new Error(`${read.name} at ${read.ts}: ${wrong}`)
        },
      ])
    }
    // The sort is stable, so a read sees a commit with its own timestamp.
    for (const [, step] of steps.sort(([a], [b]) => Number(a - b))) {
      try {
        step()
      } catch (error) {
        this.violations.push((error as Error).message)
      }
    }
    return model
  }
}
