import { Chunk, Effect, FiberRef, type Scope, Stream } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { evaluateConstant } from "#core/expr/compile"
import type { KeyFilter, KeySource, Plan, Read, Recursion, With } from "../plan/plan.js"
import type { Values } from "../plan/relation.js"
import { freeCtes, nodesOf, outputOf } from "../plan/traverse.js"
import { attempt } from "../read/attempt.js"
import { inPieces } from "../read/local/operator.js"
import { type ReadPlan, runRead } from "../read/read.js"
import type { RunError } from "./errors.js"
import { parquetSql } from "./files/parquet.js"
import { readTextColumns } from "./files/text.js"
import { KeySet } from "./key-set.js"
import { mostKeys, type Narrowing, readNarrowed } from "./narrowed-read.js"
import { peek, through } from "./operators/pipeline.js"
import { recursion } from "./operators/recursion.js"
import { isStreamable, stageOf } from "./operators/stages.js"
import { type ExecuteOptions, smallInputRows } from "./options.js"
import type { Placement } from "./placement.js"
import type { Profile } from "./profile.js"
import { columnSql } from "./sql/expressions.js"
import { columnList, selectList, sqlInputsOf } from "./sql/nodes.js"
import { onDemand, Workspace } from "./workspace.js"

type Chunks = Stream.Stream<RowChunk, RunError>
type Scoped<A> = Effect.Effect<A, RunError, Scope.Scope>

/** What the nodes above a node have put in its reach. */
interface Bindings {
  /** The tables of CTEs, each made when it is first read. */
  readonly ctes: ReadonlyMap<number, Effect.Effect<string, RunError>>
  /** The rows of a recursive CTE's last round. */
  readonly rounds: ReadonlyMap<number, ReadonlyArray<RowChunk>>
  /** Nodes whose table outlasts the query that first needs it. */
  readonly kept: ReadonlyMap<Plan, Effect.Effect<string, RunError>>
  /** A node that is being read already, and whether it turned out to have few rows. */
  readonly begun?: { readonly plan: Plan; readonly chunks: Chunks; readonly isSmall: boolean }
}

const adding = <K, V>(map: ReadonlyMap<K, V>, key: K, value: V): Map<K, V> => new Map(map).set(key, value)

/** Runs a lowered plan. Each node can give its rows as a stream, or as something for DuckDB to select from. */
export class Runner {
  readonly #keySources = new Map<number, Effect.Effect<string, RunError>>()

  private constructor(
    private readonly placement: Placement,
    private readonly workspace: Workspace,
    private readonly options: ExecuteOptions,
    private readonly profile: Profile,
  ) {}

  static run(plan: Plan, placement: Placement, options: ExecuteOptions, profile: Profile): Chunks {
    return Stream.unwrapScoped(
      Effect.gen(function* () {
        const workspace = yield* Workspace.make(options.settings, placement.sql.carriers)
        const runner = new Runner(placement, workspace, options, profile)
        const bindings: Bindings = { ctes: new Map(), rounds: new Map(), kept: new Map() }
        yield* runner.#offerKeySources(plan, bindings)
        return runner.#rows(plan, bindings)
      }),
    )
  }

  #rows(plan: Plan, bindings: Bindings): Chunks {
    if (bindings.begun?.plan === plan) return bindings.begun.chunks
    const inDatabase = this.placement.inDatabase(plan) && !bindings.begun?.isSmall
    const source = inDatabase && !bindings.begun ? this.#onlySource(plan) : undefined
    if (source) return this.#afterPeeking(plan, source, bindings)
    return this.profile.counted(
      plan,
      inDatabase,
      inDatabase ? this.#query(plan, bindings) : this.#stream(plan, bindings),
    )
  }

  #query(plan: Plan, bindings: Bindings): Chunks {
    return Stream.unwrapScoped(
      Effect.map(this.#select(plan, bindings), (sql) => this.workspace.query(sql, outputOf(plan))),
    )
  }

  #stream(plan: Plan, bindings: Bindings): Chunks {
    const { environment } = this.options
    if (isStreamable(plan)) {
      const inputIsSorted = this.placement.nodeSql(plan) === undefined
      return through(this.#rows(plan.input, bindings), () => stageOf(plan, environment, inputIsSorted))
    }
    switch (plan._tag) {
      case "Scan":
        return this.#read(plan)
      case "FileScan":
        return readTextColumns(plan, environment)
      case "Values":
        return this.#values(plan)
      case "CteScan":
        return Stream.fromIterable(bindings.rounds.get(plan.cte)!)
      case "SetOperation":
        return Stream.flatMap(Stream.fromIterable(plan.inputs), (input) => this.#rows(input, bindings))
      case "With":
        return Stream.unwrapScoped(Effect.map(this.#bind(plan, bindings), (inner) => this.#rows(plan.input, inner)))
      case "Recursion":
        return Stream.unwrapScoped(this.#recursion(plan, bindings))
      default:
        return Stream.dieMessage(`A ${plan._tag} cannot run outside DuckDB`)
    }
  }

  /** The stream beneath a chain of nodes that could all run here, if it has few rows. */
  #onlySource(plan: Plan): Plan | undefined {
    if (plan._tag === "SetOperation") return plan.inputs.every((input) => this.#onlySource(input)) ? plan : undefined
    if (!isStreamable(plan)) return this.placement.inDatabase(plan) || plan._tag === "With" ? undefined : plan
    return plan._tag === "Window" && this.placement.nodeSql(plan) ? undefined : this.#onlySource(plan.input)
  }

  #afterPeeking(plan: Plan, source: Plan, bindings: Bindings): Chunks {
    return Stream.unwrapScoped(
      FiberRef.get(smallInputRows).pipe(
        Effect.flatMap((limit) => peek(this.#rows(source, bindings), limit)),
        Effect.map((peeked) => this.#rows(plan, { ...bindings, begun: { plan: source, ...peeked } })),
      ),
    )
  }

  #values({ columns, rows }: Values): Chunks {
    const valuesOf = (row: (typeof rows)[number]) => row.map((expr) => evaluateConstant(expr, this.options.environment))
    return Stream.mapEffect(Stream.fromIterable(inPieces(rows)), (piece) =>
      attempt(() => RowChunk.fromRows(columns, piece.map(valuesOf))),
    )
  }

  #read(read: Read): Chunks {
    return Stream.unwrap(
      Effect.gen(this, function* () {
        const narrowings = (yield* Effect.forEach(read.keyFilters ?? [], (filter) => this.#narrowing(filter))).flat()
        const run = (plan: ReadPlan) => runRead(read.source, plan, this.profile.statsFor(read, plan))
        return readNarrowed(read, narrowings, this.options.environment, run)
      }),
    )
  }

  /** Nothing if there are too many keys. */
  #narrowing(filter: KeyFilter): Effect.Effect<Array<Narrowing>, RunError> {
    return Effect.gen(this, function* () {
      const source = this.#keySources.get(filter.source)!
      const key = columnSql(filter.key)
      const sql = `SELECT DISTINCT ${key} FROM ${yield* source} WHERE ${key} IS NOT NULL ORDER BY 1 LIMIT ${mostKeys(filter.key) + 1}`
      const keys = new KeySet(
        filter.key,
        Chunk.toReadonlyArray(yield* Stream.runCollect(this.workspace.query(sql, [filter.key]))),
      )
      return keys.size <= mostKeys(filter.key) ? [{ filter, keys }] : []
    })
  }

  #bind({ cte, definition, input }: With, bindings: Bindings): Scoped<Bindings> {
    return onDemand(this.#table(definition, bindings)).pipe(
      Effect.map((table) => ({ ...bindings, ctes: adding(bindings.ctes, cte, table) })),
      Effect.tap((inner) => this.#offerKeySources(input, inner)),
    )
  }

  #recursion(plan: Recursion, bindings: Bindings): Scoped<Chunks> {
    return Effect.gen(this, function* () {
      const kept = new Map(bindings.kept)
      for (const node of nodesOf(plan.step)) {
        if (freeCtes(node).length === 0) kept.set(node, yield* onDemand(this.#table(node, bindings)))
      }
      return recursion(plan, this.options, this.#rows(plan.seed, bindings), (previous) =>
        this.#rows(plan.step, { ...bindings, kept, rounds: adding(bindings.rounds, plan.cte, previous) }),
      )
    })
  }

  /** A table of the node's rows. */
  #table(plan: Plan, bindings: Bindings): Scoped<string> {
    return Effect.suspend(() =>
      this.placement.joinsQuery(plan)
        ? Effect.flatMap(this.#select(plan, bindings), (sql) => this.workspace.keep(sql))
        : this.workspace.stage(outputOf(plan), this.#rows(plan, bindings)),
    )
  }

  /** The node's rows as an item of a FROM clause. */
  #item(plan: Plan, bindings: Bindings): Scoped<string> {
    return Effect.suspend(() => {
      const kept = plan._tag === "KeySource" ? this.#keySources.get(plan.id) : bindings.kept.get(plan)
      if (kept) return kept
      const isStaged = bindings.begun?.plan === plan || !this.placement.joinsQuery(plan)
      if (isStaged) return this.workspace.stage(outputOf(plan), this.#rows(plan, bindings))
      return Effect.map(this.#select(plan, bindings), (sql) => `(${sql})`)
    })
  }

  /** A SELECT of a node that runs in DuckDB, once all that it reads is staged. */
  #select(plan: Plan, bindings: Bindings): Scoped<string> {
    return Effect.gen(this, function* () {
      this.profile.placed(plan, true)
      if (plan._tag === "FileScan")
        return yield* parquetSql(yield* this.workspace.database, plan, this.options.environment.timeZone)
      if (plan._tag === "With" || plan._tag === "KeySource") {
        const item =
          plan._tag === "With" ? this.#item(plan.input, yield* this.#bind(plan, bindings)) : this.#item(plan, bindings)
        return `SELECT ${columnList(outputOf(plan))} FROM ${yield* item}`
      }
      if (plan._tag === "SharedScan") {
        const items = plan.columns.map(
          ({ column, value }) =>
            `${columnSql(value)}::${this.placement.sql.carriers.of(column)} AS ${columnSql(column)}`,
        )
        return `SELECT ${selectList(items)} FROM ${yield* bindings.ctes.get(plan.cte)!}`
      }
      const holdsRows = plan._tag === "Sort" || plan._tag === "Aggregate" || plan._tag === "Window"
      const inputs = yield* Effect.forEach(sqlInputsOf(plan), (input) =>
        Effect.flatMap(this.#item(input, bindings), (item) =>
          this.options.stepwise && holdsRows && item.startsWith("(")
            ? this.workspace.keep(`SELECT * FROM ${item}`)
            : Effect.succeed(item),
        ),
      )
      return this.placement.nodeSql(plan)!(inputs)
    })
  }

  /** Whichever comes first makes a source's table: its own place in the join, or a read that wants its keys. */
  #offerKeySources(plan: Plan, bindings: Bindings): Scoped<void> {
    const isReady = (node: Plan): node is KeySource =>
      node._tag === "KeySource" &&
      !this.#keySources.has(node.id) &&
      freeCtes(node).every((cte) => bindings.ctes.has(cte))
    return Effect.forEach(
      [...nodesOf(plan)].filter(isReady),
      ({ id, input }) => Effect.map(onDemand(this.#table(input, bindings)), (table) => this.#keySources.set(id, table)),
      { discard: true },
    )
  }
}
