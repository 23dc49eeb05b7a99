// Sort files are read ahead on the thread pool, so a block may be late, short or lost.
import { tmpdir } from "node:os"
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { ByteWriter } from "#core/codec/byte-writer"
import { mutationsOf } from "#sql/write/commit/mutations"
import { Verdicts } from "#sql/write/commit/verdict"
import { EntryKind } from "#sql/write/entry"
import { Block, writeEntry } from "#sql/write/sort/block"
import { currentDisk } from "#sql/write/sort/disk"
import { passOver } from "#sql/write/sort/pass"
import { RunFile } from "#sql/write/sort/run-file"
import { range } from "./support.js"

const writes = [{ operation: "append", superseded: { size: 0 } }]

function writerOf(text) {
  const out = new ByteWriter()
  out.text(text)
  return out
}

function entryOf(key, sequence, value = "v") {
  const out = new ByteWriter()
  writeEntry(out, EntryKind.unique, 0, sequence, writerOf(key.padEnd(12)), writerOf(value))
  return out.view()
}

/** A file with a block for each entry, on a disk with some of its calls replaced. */
const fileOf = (entries, change = () => ({})) =>
  Effect.gen(function* () {
    const disk = yield* currentDisk
    const file = new RunFile({ ...disk, ...change(disk) }, tmpdir())
    yield* Effect.addFinalizer(() => Effect.sync(() => file.close()))
    for (const entry of entries) yield* Effect.promise(() => file.append(entry, [{ last: 0, end: entry.length }]))
    return file
  })

const firstBlock = (file) => file.blocks(0).next().value

const large = (count) => range(count).map((at) => entryOf(`k${at}`, at + 1, String(at).repeat(400_000)))
const valuesIn = (file) =>
  Stream.runFold(mutationsOf([file], writes), [], (values, list) => [
    ...values,
    ...range(list.length).map((at) => Buffer.from(list.at(at).value).toString()),
  ])

it.live("takes the entries of one key together, wherever their blocks are late", () =>
  Effect.gen(function* () {
    const lateRun = (entries, millis) => ({
      *blocks() {
        for (const entry of entries) yield new Promise((resolve) => setTimeout(resolve, millis, new Block(entry)))
      },
    })
    const runs = [
      lateRun([entryOf("a", 1), entryOf("b", 2), entryOf("b", 3), entryOf("d", 4)], 3),
      lateRun([entryOf("b", 5), entryOf("c", 6), entryOf("d", 7), entryOf("d", 8)], 0),
      lateRun([], 0),
    ]
    const steps = passOver(runs, (merge) => {
      const verdicts = new Verdicts(merge, writes)
      return () => {
        const verdict = verdicts.next()
        return verdict && [verdict.firstWritten.sequence, verdict.written.sequence]
      }
    })
    const verdicts = [...(yield* Stream.runCollect(steps))].filter((verdict) => verdict !== undefined)
    expect(verdicts).toEqual([
      [1, 1],
      [2, 5],
      [6, 6],
      [4, 8],
    ])
  }),
)

it.scopedLive("goes on where a read or a write moves only some of its bytes", () =>
  Effect.gen(function* () {
    const inPart = (move) => (descriptor, bytes, position) => move(descriptor, bytes.subarray(0, 70_001), position)
    const file = yield* fileOf(large(4), ({ read, write }) => ({ read: inPart(read), write: inPart(write) }))
    expect((yield* valuesIn(file)).map((value, at) => value === String(at).repeat(400_000))).toEqual(
      range(4).map(() => true),
    )
  }),
)

it.scopedLive.each([0, 1, 3])("fails a pass whose read number %d fails", (failing) =>
  Effect.gen(function* () {
    let reads = 0
    const file = yield* fileOf(large(4), ({ read }) => ({
      read: (...args) => (reads++ === failing ? Promise.reject(new Error("EIO")) : read(...args)),
    }))
    expect(yield* Effect.flip(valuesIn(file))).toMatchObject({ _tag: "SpillFailed", reason: "EIO" })
  }),
)

it.scopedLive("keeps a closed file's descriptor until the read under way has ended, and starts no other", () =>
  Effect.gen(function* () {
    const events = []
    const file = yield* fileOf([entryOf("a", 1)], ({ read, close }) => ({
      read: (...args) => read(...args).finally(() => events.push("read")),
      close: (descriptor) => {
        events.push("close")
        close(descriptor)
      },
    }))
    const early = firstBlock(file)
    file.close()
    const [first, second] = yield* Effect.promise(() => Promise.allSettled([early, firstBlock(file)]))
    expect([first.status, second.reason._tag, events]).toEqual(["fulfilled", "SpillFailed", ["read", "close"]])
  }),
)

const endsBeforeTheLoopTurns = Effect.gen(function* () {
  const file = yield* fileOf([entryOf("a", 1)])
  return yield* Effect.promise(async () => {
    let hasEnded = false
    const reading = firstBlock(file).then(() => (hasEnded = true))
    for (let tick = 0; tick < 100; tick++) await undefined
    const early = hasEnded
    await reading
    return early
  })
})

it.scopedLive("reads beside the event loop", () => Effect.map(endsBeforeTheLoopTurns, (at) => expect(at).toBe(false)))

it.scoped("reads at once under TestClock", () => Effect.map(endsBeforeTheLoopTurns, (at) => expect(at).toBe(true)))
