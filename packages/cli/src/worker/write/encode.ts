/** The tasks that turn a write's input into mutations. They lock nothing, so Spark may run them as often as it likes. */
import { Effect, Random, Stream } from "effect"
import { EMPTY_BYTES } from "#core/codec/bytes"
import { TimeZone } from "#core/values/time-zone"
import { Settings } from "#sql/settings/settings"
import { attemptRows } from "#sql/write/attempt-rows"
import { oneByOne } from "#sql/write/entry-sink"
import { AutoIds } from "#sql/write/ids/auto-ids"
import { kvCounters } from "#sql/write/ids/counters"
import { rowsHolding } from "#sql/write/stored-rows"
import { TableEncoder } from "#sql/write/table-encoder"
import type { WriteTarget } from "#sql/write/target"
import { millisOf } from "#tikv/timestamp"
import { Transactions } from "#tikv/txn/transactions"
import type { Step } from "../catalog.js"
import type { Pipe } from "../serve.js"
import { BlockWriter, entriesOf } from "./entries.js"
import type { SparkInput } from "./input.js"
import { type TaskRequest, targetsOfTask } from "./job.js"
import { addMutations, addRows, Contest, type Row, rowGatherer, uniqueKeysOf } from "./replace.js"

type EncodeRequest = TaskRequest & { readonly target: number; readonly partition: number }

/** The same for every attempt of a task, so that defaults such as CURRENT_TIMESTAMP are too. */
const nowOf = ({ transaction }: TaskRequest): number => millisOf(BigInt(transaction.startTs))

const encoderFor = (request: TaskRequest, target: WriteTarget, zone: () => TimeZone) =>
  Effect.gen(function* () {
    const ids = new AutoIds(target, kvCounters(yield* Transactions))
    const source = yield* Random.randomWith(Effect.succeed)
    const random = (): number => Effect.runSync(source.next)
    const encoder = yield* TableEncoder.make(
      target,
      { timeZone: yield* attemptRows(zone), now: nowOf(request), random },
      ids,
    )
    return { encoder, ids }
  })

const flush = (out: BlockWriter, pipe: Pipe): Effect.Effect<void> =>
  Effect.suspend(() => (out.length === 0 ? Effect.void : pipe.send(out.take())))

/** Adds the removal of the stored rows that hold any of some keys to `out`. */
const remover = (request: TaskRequest, target: WriteTarget, out: BlockWriter) =>
  Effect.map(
    encoderFor(request, target, () => TimeZone.parse(request.clock.zone)),
    ({ encoder }) =>
      (keys: ReadonlyArray<Uint8Array>) =>
        Effect.flatMap(rowsHolding(target, keys), (stored) =>
          encoder.remove(stored, (kind, _, key) => out.addMutation(kind, key.view(), EMPTY_BYTES)),
        ),
  )

const encodeDeletes = (request: TaskRequest, target: WriteTarget, pipe: Pipe): Step<void> =>
  Effect.gen(function* () {
    const out = new BlockWriter()
    const remove = yield* remover(request, target, out)
    yield* Stream.runForEach(pipe.input, (block) =>
      Effect.zipRight(remove(entriesOf(block).map(({ key }) => key)), flush(out, pipe)),
    )
  })

const encodeRows = (request: EncodeRequest, target: WriteTarget, pipe: Pipe): Step<void> =>
  Effect.gen(function* () {
    const { SparkInput } = yield* Effect.promise(() => import("./input.js"))
    const { info } = target.table
    const { columns } = request.targets[request.target]!
    const [firstKey] = (yield* Settings).replace ? uniqueKeysOf(info) : []
    const out = new BlockWriter()
    const mutations = oneByOne((kind, _, key, value) => out.addMutation(kind, key.view(), value.view()))
    let writer: { readonly input: SparkInput; readonly encoder: TableEncoder; readonly ids: AutoIds } | undefined
    let rows = 0

    yield* Stream.runForEach(pipe.input, (frame) =>
      Effect.gen(function* () {
        if (writer === undefined) {
          const input = yield* attemptRows(
            () => new SparkInput(info, columns, request.clock.zone, nowOf(request), frame),
          )
          writer = { input, ...(yield* encoderFor(request, target, () => input.zone)) }
        }
        const { input, encoder } = writer
        const chunk = yield* attemptRows(() => input.chunkOf(frame))
        if (firstKey === undefined) yield* encoder.insert(chunk, mutations, rows + 1)
        else {
          const gathered = rowGatherer(request.partition, rows, chunk.length)
          yield* encoder.insert(chunk, oneByOne(gathered.emit), rows + 1)
          addRows(gathered.rows, firstKey, out)
        }
        rows += chunk.length
        yield* flush(out, pipe)
      }),
    )
    if (writer !== undefined) yield* writer.ids.settle
  })

/** Takes Arrow frames, or for a DELETE blocks of record keys. Gives mutations, or for a replace its first round. */
export const encode = (request: EncodeRequest, pipe: Pipe): Step<void> =>
  Effect.flatMap(targetsOfTask(request), (targets) =>
    (request.kind === "delete" ? encodeDeletes : encodeRows)(request, targets[request.target]!, pipe),
  )

/** Takes a sorted round of a replace. Gives the next, or after the last the mutations. */
export const resolve = (request: EncodeRequest & { readonly round: number }, pipe: Pipe): Step<void> =>
  Effect.gen(function* () {
    const target = (yield* targetsOfTask(request))[request.target]!
    const nextKey = uniqueKeysOf(target.table.info)[request.round + 1]
    const out = new BlockWriter()
    const remove = yield* remover(request, target, out)
    const passOn = (rows: ReadonlyArray<Row>) =>
      Effect.zipRight(
        nextKey === undefined ? remove(addMutations(rows, out)) : Effect.sync(() => addRows(rows, nextKey, out)),
        flush(out, pipe),
      )
    const contest = new Contest()
    yield* Stream.runForEach(pipe.input, (block) => passOn(contest.add(block)))
    yield* passOn(contest.finish())
  })
