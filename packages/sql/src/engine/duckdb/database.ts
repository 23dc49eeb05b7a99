import { mkdtempSync, rmSync } from "node:fs"
import { rm } from "node:fs/promises"
import { availableParallelism, tmpdir } from "node:os"
import { join } from "node:path"
import type { Connection, DataChunk, Database as Instance, LogicalType } from "@duckdb/node-bindings"
import { Effect, Option, type Scope, Stream } from "effect"
import type { SettingValues } from "../../settings/values.js"
import { EngineError } from "../errors.js"
import { type Duck, loadDuck } from "./bindings.js"
import { asDatabaseError, type DatabaseError } from "./failures.js"

export type DatabaseSettings = Pick<SettingValues, "memoryLimit" | "tempDirectory">

/** Each of DuckDB's threads needs buffers of its own to sort and join, the larger the wider the rows are. */
const BYTES_PER_THREAD = 256 * 2 ** 20

/** An interrupt that arrives before a query has started is lost, so it is sent again and again. */
const INTERRUPT_MILLIS = 5

const cleanUpsOnExit = new Set<() => void>()

function cleanUpAll(): void {
  for (const cleanUp of cleanUpsOnExit) cleanUp()
}

/** `process.exit` skips finalizers. */
const onExit = (cleanUp: () => void): Effect.Effect<void, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.sync(() => {
      if (cleanUpsOnExit.size === 0) process.on("exit", cleanUpAll)
      cleanUpsOnExit.add(cleanUp)
    }),
    () =>
      Effect.sync(() => {
        cleanUpsOnExit.delete(cleanUp)
        if (cleanUpsOnExit.size === 0) process.off("exit", cleanUpAll)
      }),
  )

const privateFolder = (parent: string): Effect.Effect<string, EngineError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.try({
      try: () => mkdtempSync(join(parent, "tistream-spill-")),
      catch: (cause) =>
        new EngineError({ message: `Cannot make a temporary folder: ${(cause as Error).message}`, cause }),
    }),
    (folder) => Effect.ignoreLogged(Effect.tryPromise(() => rm(folder, { recursive: true, force: true }))),
  )

/** A DuckDB of one statement's own, in memory up to a limit and then in a private folder. */
export class Database {
  readonly duck: Duck
  readonly #instance: Instance
  readonly #busy = new Set<Connection>()
  #tables = 0

  private constructor(duck: Duck, instance: Instance) {
    this.duck = duck
    this.#instance = instance
  }

  static open({ memoryLimit, tempDirectory }: DatabaseSettings): Effect.Effect<Database, DatabaseError, Scope.Scope> {
    return Effect.gen(function* () {
      const duck = yield* loadDuck
      const folder = yield* privateFolder(tempDirectory ?? tmpdir())
      const settings = {
        memory_limit: `${Math.floor(memoryLimit)}B`,
        threads: `${Math.max(1, Math.min(availableParallelism(), Math.floor(memoryLimit / BYTES_PER_THREAD)))}`,
        temp_directory: folder,
        autoinstall_known_extensions: "false",
        autoload_known_extensions: "false",
        // It turns SUM(a + 1) into SUM(a) + COUNT(a), which hides an overflow that TiDB reports.
        disabled_optimizers: "sum_rewriter",
      }
      const start = (): Promise<Instance> => {
        const config = duck.create_config()
        for (const [name, value] of Object.entries(settings)) duck.set_config(config, name, value)
        return duck.open(":memory:", config)
      }
      const instance = yield* Effect.acquireRelease(
        Effect.tryPromise({ try: start, catch: asDatabaseError }),
        (opened) => Effect.sync(() => duck.close_sync(opened)),
      )
      const database = new Database(duck, instance)
      // Results keep the instance alive until they are collected as garbage, so its threads are ended now.
      yield* Effect.addFinalizer(() => Effect.ignore(database.execute("SET threads = 1")))
      yield* onExit(() => {
        database.#interruptBeforeExit()
        rmSync(folder, { recursive: true, force: true })
      })
      return database
    }).pipe(Effect.uninterruptible)
  }

  /** Node waits for a running query before it exits, and no timer fires by then. */
  #interruptBeforeExit(): void {
    for (let attempt = 0; attempt < 20 && this.#busy.size > 0; attempt++) {
      for (const connection of this.#busy) this.duck.interrupt(connection)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, INTERRUPT_MILLIS)
    }
  }

  get connection(): Effect.Effect<Connection, DatabaseError, Scope.Scope> {
    return Effect.acquireRelease(
      Effect.tryPromise({ try: () => this.duck.connect(this.#instance), catch: asDatabaseError }),
      (connection) => Effect.sync(() => this.duck.disconnect_sync(connection)),
    )
  }

  /** Interruption stops the work and waits until it has stopped, so that nothing is closed beneath it. */
  #working<A>(connection: Connection, work: () => Promise<A>): Effect.Effect<A, DatabaseError> {
    return Effect.async((resume) => {
      this.#busy.add(connection)
      const settled = work()
        .finally(() => this.#busy.delete(connection))
        .then(
          (value) => resume(Effect.succeed(value)),
          (cause) => resume(Effect.fail(asDatabaseError(cause))),
        )
      return Effect.promise(() => {
        const timer = setInterval(() => this.duck.interrupt(connection), INTERRUPT_MILLIS)
        return settled.finally(() => clearInterval(timer))
      })
    })
  }

  execute(sql: string): Effect.Effect<void, DatabaseError> {
    return this.connection.pipe(
      Effect.flatMap((connection) => this.#working(connection, () => this.duck.query(connection, sql))),
      Effect.asVoid,
      Effect.scoped,
    )
  }

  /** The names and types of a query's columns. */
  describe(sql: string): Effect.Effect<Array<{ readonly name: string; readonly type: LogicalType }>, DatabaseError> {
    const { duck } = this
    const describe = async (connection: Connection) => {
      const statement = await duck.prepare(connection, sql)
      const columns = Array.from({ length: duck.prepared_statement_column_count(statement) }, (_, at) => ({
        name: duck.prepared_statement_column_name(statement, at),
        type: duck.prepared_statement_column_logical_type(statement, at),
      }))
      duck.destroy_prepare_sync(statement)
      return columns
    }
    return Effect.scoped(
      Effect.flatMap(this.connection, (connection) => this.#working(connection, () => describe(connection))),
    )
  }

  /** Makes a table that is dropped with the scope. `definition` is a list of columns, or AS and a query. */
  createTable(definition: string): Effect.Effect<string, DatabaseError, Scope.Scope> {
    return Effect.suspend(() => {
      const name = `t${++this.#tables}`
      return Effect.addFinalizer(() => Effect.ignore(this.execute(`DROP TABLE IF EXISTS ${name}`))).pipe(
        Effect.zipRight(this.execute(`CREATE TABLE ${name} ${definition}`)),
        Effect.as(name),
      )
    })
  }

  /** Streams a query's result. A chunk is valid only within `read`. */
  query<A>(sql: string, read: (chunk: DataChunk) => A): Stream.Stream<A, DatabaseError> {
    const { duck } = this
    return Stream.unwrapScoped(
      Effect.gen(this, function* () {
        const connection = yield* this.connection
        // Another statement ends an unfinished one, and frees its memory.
        yield* Effect.addFinalizer(() => Effect.ignore(Effect.tryPromise(() => duck.query(connection, "SELECT 1"))))
        const result = yield* this.#working(connection, async () =>
          duck.execute_prepared_streaming(await duck.prepare(connection, sql)),
        )
        const next = Effect.asSomeError(this.#working(connection, () => duck.fetch_chunk(result)))
        return Stream.repeatEffectOption(
          Effect.flatMap(next, (chunk) => {
            if (chunk !== null && duck.data_chunk_get_size(chunk) > 0) return Effect.succeed(read(chunk))
            const failed = duck.result_return_type(result) === duck.ResultType.INVALID
            return failed ? Effect.asSomeError(this.#explainFailure(sql)) : Effect.fail(Option.none())
          }),
        )
      }),
    )
  }

  /** A result that fails midway just ends. Only running it again, whole, tells why. */
  #explainFailure(sql: string): Effect.Effect<never, DatabaseError> {
    return Effect.zipRight(
      Effect.scoped(this.createTable(`AS ${sql}`)),
      Effect.fail(new EngineError({ message: "The local engine failed in the middle of a result" })),
    )
  }
}
