import { Chunk, Effect, ExecutionStrategy, Scope, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { CorruptData } from "#core/errors"
import type { ColumnRef } from "#core/expr/expr"
import { catching } from "../read/attempt.js"
import { loadTable } from "./duckdb/appender.js"
import { Database, type DatabaseSettings } from "./duckdb/database.js"
import type { DatabaseError } from "./duckdb/failures.js"
import { fromCarriers } from "./duckdb/from-carriers.js"
import { toCarriers } from "./duckdb/to-carriers.js"
import { CarrierOverflow } from "./errors.js"
import type { Carriers } from "./sql/carriers.js"
import { columnSql } from "./sql/expressions.js"

/** Runs `effect` at most once, when it is first needed, and keeps what it acquires as long as the present scope. */
export const onDemand = <A, E>(
  effect: Effect.Effect<A, E, Scope.Scope>,
): Effect.Effect<Effect.Effect<A, E>, never, Scope.Scope> =>
  // A child scope takes its place in the order of closing now, however late it is filled.
  Effect.scopeWith((parent) =>
    Effect.flatMap(Scope.fork(parent, ExecutionStrategy.sequential), (scope) =>
      Effect.cached(Scope.extend(effect, scope)),
    ),
  )

/** Moves rows into and out of a query's DuckDB, which is opened when the first of them goes in. */
export class Workspace {
  readonly database: Effect.Effect<Database, DatabaseError>
  readonly #carriers: Carriers

  private constructor(database: Effect.Effect<Database, DatabaseError>, carriers: Carriers) {
    this.database = database
    this.#carriers = carriers
  }

  static make(settings: DatabaseSettings, carriers: Carriers): Effect.Effect<Workspace, never, Scope.Scope> {
    return Effect.map(onDemand(Database.open(settings)), (database) => new Workspace(database, carriers))
  }

  /** Gives the name of a table of these rows. */
  stage<E>(
    columns: ReadonlyArray<ColumnRef>,
    chunks: Stream.Stream<RowChunk, E>,
  ): Effect.Effect<string, E | DatabaseError | CorruptData, Scope.Scope> {
    const carried = this.#carriers.carried(columns)
    const batches = Stream.mapChunksEffect(chunks, (group) =>
      catching(CarrierOverflow, CorruptData)(() => Chunk.map(group, (chunk) => toCarriers(chunk, carried))),
    )
    const definitions = columns.map((column, at) => `${columnSql(column)} ${carried[at]!.carrier}`)
    return Effect.flatMap(this.database, (database) => loadTable(database, definitions, batches))
  }

  /** Gives the name of a table of a query's rows. */
  keep(sql: string): Effect.Effect<string, DatabaseError, Scope.Scope> {
    return Effect.flatMap(this.database, (database) => database.createTable(`AS ${sql}`))
  }

  query(sql: string, columns: ReadonlyArray<ColumnRef>): Stream.Stream<RowChunk, DatabaseError> {
    const carriers = columns.map((column) => this.#carriers.of(column))
    return Stream.unwrap(
      Effect.map(this.database, (database) =>
        database.query(sql, (chunk) => fromCarriers(database.duck, chunk, columns, carriers)),
      ),
    )
  }
}
