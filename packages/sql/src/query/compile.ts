// From the clauses of a query to the typed tree that SQL produces too.
import { InvalidQuery } from "#core/errors"
import { aggregate } from "#core/expr/aggregates"
import { call, castAs, condition } from "#core/expr/call"
import type { Environment } from "#core/expr/environment"
import type { AggregateCall, ColumnRef, Expr } from "#core/expr/expr"
import { columnFor, literalOf } from "#core/expr/literals"
import { columnsOf, isDeterministic } from "#core/expr/tree"
import { nearestName } from "../catalog/nearest-name.js"
import type { Defined, Project, Relation } from "../plan/relation.js"
import type { TableSource } from "../read/table-source.js"
import type { Clause, Named } from "./description.js"
import type { Node } from "./expression.js"
import type { CellDecoder, FittedColumn } from "./row-schema.js"

/** A column of the query so far, as an expression over the columns of its relation. */
interface Output {
  readonly expr: Expr
  readonly decode: CellDecoder | undefined
}

export interface CompiledQuery {
  readonly relation: Project
  readonly decoders: ReadonlyArray<CellDecoder | undefined>
  /** The names of the table's columns that the query uses. */
  readonly used: ReadonlyArray<string>
}

const COMPARISONS = new Set(["eq", "ne", "lt", "le", "gt", "ge", "between"])
const DEEPEST = 500

function wholeNumber(what: string, value: number | bigint): bigint {
  if ((typeof value === "bigint" || Number.isSafeInteger(value)) && value >= 0) return BigInt(value)
  throw new InvalidQuery({ message: `The ${what} must be a whole number that is not negative, not ${String(value)}` })
}

/** `a.or(b).or(c)` nests to the left, without bound when it is built in a loop. */
function operandsOf(node: Extract<Node, { _tag: "Call" }>): ReadonlyArray<Node> {
  if (node.name !== "and" && node.name !== "or") return node.args
  const later: Array<ReadonlyArray<Node>> = []
  let first: Node = node
  while (first._tag === "Call" && first.name === node.name && first.args.length > 0) {
    later.push(first.args.slice(1))
    first = first.args[0]!
  }
  return first === node ? [] : [first, ...later.reverse().flat()]
}

class Compiler {
  #relation: Relation
  #outputs: ReadonlyMap<string, Output>
  #nextId = 0
  readonly #tableColumns = new Map<number, Defined<number> & { readonly name: string }>()
  readonly #scanned: Array<Defined<number>> = []
  /** Columns such as `_tidb_rowid`, which can be named although they are not in the rows. */
  #unlisted: ReadonlyMap<string, Output>
  /** While a groupBy is compiled: its aggregates so far, and the rows that they see. */
  #grouping:
    | { readonly aggregates: Array<Defined<AggregateCall>>; readonly rows: ReadonlyMap<string, Output> }
    | undefined

  constructor(
    private readonly source: TableSource,
    columns: ReadonlyArray<FittedColumn>,
    private readonly environment: Environment,
  ) {
    const outputs = new Map<string, Output>()
    const unlisted = new Map<string, Output>()
    for (const { name, column, decode } of columns) {
      const reference: ColumnRef = { _tag: "Column", id: this.#nextId++, name, type: column.type }
      this.#tableColumns.set(reference.id, { column: reference, value: column.id, name: column.name })
      ;(column.listed ? outputs : unlisted).set(name, { expr: reference, decode })
    }
    this.#outputs = outputs
    this.#unlisted = unlisted
    this.#relation = { _tag: "Scan", source, columns: this.#scanned }
  }

  #lookUp(name: string): Output {
    const found = this.#outputs.get(name) ?? this.#unlisted.get(name)
    if (found !== undefined) return found
    if (this.#grouping?.rows.has(name)) {
      throw new InvalidQuery({ message: `Column '${name}' is not a group key, so it must be inside an aggregate` })
    }
    const near = this.source.settings.checkPrivileges ? undefined : nearestName(String(name), this.#outputs.keys())
    throw new InvalidQuery({
      message: `Unknown column '${name}'${near === undefined ? "" : `. Did you mean '${near}'?`}`,
    })
  }

  /** Notes the table's columns in an expression that becomes part of the relation. Only those are scanned. */
  #using(expr: Expr): Expr {
    for (const { id } of columnsOf(expr)) {
      const column = this.#tableColumns.get(id)
      if (column !== undefined && !this.#scanned.includes(column)) this.#scanned.push(column)
    }
    return expr
  }

  #aggregate(node: Extract<Node, { _tag: "Aggregate" }>, depth: number): Expr {
    const grouping = this.#grouping
    if (grouping === undefined) {
      throw new InvalidQuery({
        message: `The aggregate ${node.name} belongs directly in Query.groupBy or Query.aggregate`,
      })
    }
    const keys = this.#outputs
    this.#grouping = undefined
    this.#outputs = grouping.rows
    const args = node.args.map((arg) => this.#using(this.#expr(arg, depth + 1)))
    this.#outputs = keys
    this.#grouping = grouping
    const value = aggregate(node.name, args, { distinct: node.distinct })
    const column: ColumnRef = { _tag: "Column", id: this.#nextId++, name: node.name, type: value.type }
    grouping.aggregates.push({ column, value })
    return column
  }

  #expr(node: Node, depth = 0): Expr {
    if (depth > DEEPEST) throw new InvalidQuery({ message: `An expression is nested more than ${DEEPEST} deep` })
    switch (node?._tag) {
      case "Column":
        return this.#lookUp(node.name).expr
      case "Value":
        if (node.value === undefined) throw new InvalidQuery({ message: "A value in the query is undefined" })
        return literalOf(node.value, this.environment)
      case "Cast":
        return castAs(this.#expr(node.arg, depth + 1), node.target, this.environment)
      case "Aggregate":
        return this.#aggregate(node, depth)
      case "Call":
        if (COMPARISONS.has(node.name) && node.args.some((arg) => arg._tag === "Value" && arg.value === null)) {
          throw new InvalidQuery({ message: "A comparison with null is never true: use isNull() or isNotNull()" })
        }
        return call(
          node.name,
          operandsOf(node).map((arg) => this.#expr(arg, depth + 1)),
          this.environment,
        )
      default:
        throw new InvalidQuery({ message: "Expected an expression, such as col(name).eq(value)" })
    }
  }

  /** A column keeps its Schema when it is renamed, and in MIN and MAX, where it may also be NULL. */
  #decoderOf(node: Node): CellDecoder | undefined {
    if (node._tag === "Column") return this.#lookUp(node.name).decode
    const [arg] = node._tag === "Aggregate" && (node.name === "min" || node.name === "max") ? node.args : []
    const decode = arg?._tag === "Column" ? this.#grouping?.rows.get(arg.name)?.decode : undefined
    return decode && ((cell) => (cell === null ? null : decode(cell)))
  }

  #named(columns: ReadonlyArray<Named>, first: ReadonlyMap<string, Output> = new Map()): ReadonlyMap<string, Output> {
    const outputs = new Map(first)
    for (const [name, node] of columns) {
      if (outputs.has(name)) throw new InvalidQuery({ message: `The column '${name}' is given twice` })
      outputs.set(name, { expr: this.#expr(node), decode: this.#decoderOf(node) })
    }
    if (outputs.size === 0) throw new InvalidQuery({ message: "A query must have at least one column" })
    return outputs
  }

  #define(name: string, expr: Expr): Defined<Expr> {
    return { column: columnFor(this.#nextId++, name, expr), value: this.#using(expr) }
  }

  /** Computes the outputs, so that later clauses see their values instead of their expressions. */
  project(): Project {
    const outputs = [...this.#outputs]
    const columns = outputs.map(([name, { expr }]) => this.#define(name, expr))
    this.#outputs = new Map(outputs.map(([name, { decode }], at) => [name, { expr: columns[at]!.column, decode }]))
    const project: Project = { _tag: "Project", input: this.#relation, columns }
    this.#relation = project
    return project
  }

  #groupBy(names: ReadonlyArray<string>, named: ReadonlyArray<Named>): void {
    const inputs = [...new Set(names)].map((name) => ({ name, ...this.#lookUp(name) }))
    const keys = inputs.map(({ name, expr }) => this.#define(name, expr))
    const aggregates: Array<Defined<AggregateCall>> = []
    this.#grouping = { aggregates, rows: new Map([...this.#unlisted, ...this.#outputs]) }
    this.#unlisted = new Map()
    this.#outputs = new Map(inputs.map(({ name, decode }, at) => [name, { expr: keys[at]!.column, decode }]))
    this.#outputs = this.#named(named, this.#outputs)
    this.#grouping = undefined
    this.#relation = { _tag: "Aggregate", input: this.#relation, keys, aggregates }
  }

  add(clause: Clause): void {
    const input = this.#relation
    switch (clause._tag) {
      case "Where":
        this.#relation = { _tag: "Filter", input, conditions: [this.#using(condition(this.#expr(clause.condition)))] }
        break
      case "Select":
        this.#outputs = this.#named(clause.columns)
        this.#unlisted = new Map()
        if (![...this.#outputs.values()].every(({ expr }) => isDeterministic(expr))) this.project()
        break
      case "GroupBy":
        this.#groupBy(clause.keys, clause.aggregates)
        break
      case "OrderBy": {
        const keys = clause.keys.map(({ node, descending }) => ({ expr: this.#using(this.#expr(node)), descending }))
        if (keys.length > 0) this.#relation = { _tag: "Sort", input, keys }
        break
      }
      case "Limit":
        this.#relation = {
          _tag: "Limit",
          input,
          count: wholeNumber("limit", clause.count),
          offset: wholeNumber("offset", clause.offset),
        }
    }
  }

  finish(): CompiledQuery {
    const relation = this.project()
    const used = this.#scanned.map(({ column }) => this.#tableColumns.get(column.id)!.name)
    return { relation, decoders: Array.from(this.#outputs.values(), ({ decode }) => decode), used }
  }
}

/** Throws `InvalidQuery`, `Unsupported` and, for a constant that cannot be computed, `EvaluationError`. */
export function compileQuery(
  source: TableSource,
  columns: ReadonlyArray<FittedColumn>,
  clauses: ReadonlyArray<Clause>,
  environment: Environment,
): CompiledQuery {
  const compiler = new Compiler(source, columns, environment)
  for (const clause of clauses) compiler.add(clause)
  return compiler.finish()
}
