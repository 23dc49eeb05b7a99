/** The tasks that lock a range of a write's keys, and clear those locks. Every attempt of one gets the same entries. */
import { Effect, Stream } from "effect"
import { Settings } from "#sql/settings/settings"
import { attemptRows } from "#sql/write/attempt-rows"
import { duplicateKeyError } from "#sql/write/duplicate-key"
import type { RowChanges } from "#sql/write/row-count"
import { getMany } from "#sql/write/stored-rows"
import type { Mutation } from "#tikv/txn/mutation"
import { Transactions } from "#tikv/txn/transactions"
import type { Step } from "../catalog.js"
import type { Pipe } from "../serve.js"
import { entriesOf } from "./entries.js"
import { type OutcomeJson, outcomeOf, type TaskRequest, targetsOfTask, transactionId } from "./job.js"
import { type Decided, MutationMerger, missingParent } from "./mutations.js"

/** What one task does to the rows of each table or partition, by its id. */
export type Report = ReadonlyArray<readonly [id: number, changes: RowChanges]>

const passOptions = Effect.map(Settings, ({ writeConcurrency }) => ({ concurrency: writeConcurrency || undefined }))

export const prewrite = (request: TaskRequest, pipe: Pipe): Step<Report> =>
  Effect.gen(function* () {
    const targets = yield* targetsOfTask(request)
    const { snapshot } = targets[0]!.schema
    const merger = new MutationMerger(targets)
    const withParentsChecked = ({ mutations, mustExist }: Decided) =>
      Effect.gen(function* () {
        const parents = yield* getMany(
          snapshot,
          mustExist.map(({ key }) => key),
        )
        const orphan = mustExist[parents.indexOf(undefined)]
        return orphan === undefined ? mutations : yield* missingParent(targets, orphan)
      })
    const mutations = pipe.input.pipe(
      Stream.mapEffect((block) => attemptRows(() => merger.add(block))),
      Stream.concat(attemptRows(() => merger.finish())),
      Stream.mapEffect(withParentsChecked),
    )
    yield* (yield* Transactions).prewrite(transactionId(request.transaction), mutations, yield* passOptions).pipe(
      // A key holds no readable text, but the value that is stored under it does.
      Effect.catchTag("KeyExists", ({ key }) =>
        Effect.flatMap(snapshot.get(key), (value) => duplicateKeyError(targets, key, value)),
      ),
    )
    return [...merger.changes]
  })

/** Takes the same keys again, without their payloads. */
export const finish = (request: TaskRequest & { readonly outcome: OutcomeJson }, pipe: Pipe): Step<void> =>
  Effect.gen(function* () {
    let previous: Buffer | undefined
    const keys = Stream.map(pipe.input, (block) => {
      const distinct: Array<Mutation> = []
      for (const { key } of entriesOf(block)) {
        if (!previous?.equals(key)) distinct.push({ op: "lock", key })
        previous = key
      }
      return distinct
    })
    const transaction = transactionId(request.transaction)
    yield* (yield* Transactions).finish(transaction, outcomeOf(request.outcome), keys, yield* passOptions)
  })
