import { Effect } from "effect"
import type { Field } from "#core/chunk/row-chunk"
import { InvalidQuery } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import { sameName } from "#core/model/table"
import { quoteName } from "../../syntax/quote.js"
import type { TidbConnection, TidbError } from "../../tidb/tidb.js"
import { attemptRows } from "../attempt-rows.js"
import type { RowError } from "../errors.js"
import { columnNames, type InputBatch, rowNumbers } from "../input.js"
import { RowBatch } from "../rows/batch.js"
import { literalReader } from "./literals.js"

/** Well below TiDB's default `max_allowed_packet` of 64 MiB, also at three bytes a character. */
const MAX_STATEMENT_LENGTH = 4 * 1024 * 1024

export interface InsertPlan {
  /** Such as "INSERT INTO `shop`.`orders`". */
  readonly command: string
  readonly fields: ReadonlyArray<Field>
  readonly batchSize: number
  readonly environment: Environment
}

/** Sends rows in statements of `batchSize`, however the input is cut. */
export class Inserter {
  private columns = ""
  private tuples: Array<string> = []
  private length = 0

  constructor(
    private readonly connection: TidbConnection,
    private readonly plan: InsertPlan,
  ) {}

  private tuplesOf(input: InputBatch, firstRow: number): Array<string> {
    const batch = new RowBatch(input.length, rowNumbers(input, firstRow))
    const tuples = Array.from({ length: input.length }, (): Array<string> => [])
    for (const [position, name] of columnNames(input).entries()) {
      const field = this.plan.fields.find((candidate) => sameName(candidate.name, name))
      if (field === undefined) throw new InvalidQuery({ message: `Unknown column '${name}'` })
      const read = literalReader(input, position, field.type, this.plan.environment)
      batch.forEach(field.name, (row) => tuples[row]!.push(read(row)))
    }
    return tuples.map((tuple) => `(${tuple.join()})`)
  }

  add(input: InputBatch, firstRow: number): Effect.Effect<void, RowError | TidbError> {
    return Effect.gen(this, function* () {
      const tuples = yield* attemptRows(() => this.tuplesOf(input, firstRow))
      const columns = yield* attemptRows(() => columnNames(input).map(quoteName).join())
      if (columns !== this.columns) yield* this.flush
      this.columns = columns
      for (const tuple of tuples) {
        this.length += tuple.length
        if (this.tuples.push(tuple) >= this.plan.batchSize || this.length >= MAX_STATEMENT_LENGTH) yield* this.flush
      }
    })
  }

  readonly flush: Effect.Effect<void, TidbError> = Effect.suspend(() => {
    const tuples = this.tuples.splice(0)
    this.length = 0
    if (tuples.length === 0) return Effect.void
    return Effect.asVoid(this.connection.execute(`${this.plan.command} (${this.columns}) VALUES ${tuples.join()}`))
  })
}
