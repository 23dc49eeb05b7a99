import { Dice } from "./dice.js"
import { expression, fillTemplate, type Material, type Term } from "./expressions.js"
import { COLUMNS, type Kind, TABLES } from "./tables.js"
import { AGGREGATES, FRAMES, WINDOWS } from "./templates.js"

/** The kinds whose equal values look the same, so that it does not matter which of them a group shows. */
const EXACT: Array<Kind> = ["int", "int", "uint", "decimal", "double", "text", "text", "date", "datetime", "time"]
const SHOWN: Array<Kind> = [...EXACT, "loose", "enum", "json", "bytes"]
const GROUPABLE: Array<Kind> = [...EXACT, "enum", "bytes"]

interface From {
  readonly sql: string
  readonly columns: Array<Term>
  /** Expressions that together tell its rows apart; undefined if none are known. */
  readonly identity: Array<string> | undefined
}

/** Writes queries that have one right answer: nothing depends on the order in which rows are read. */
class QueryWriter {
  private aliases = 0
  private subqueries = 0

  constructor(private readonly dice: Dice) {}

  statement(): { sql: string; ordered: boolean } {
    const { dice } = this
    const shape = dice.pick([
      "plain",
      "plain",
      "plain",
      "grouped",
      "grouped",
      "windowed",
      "compound",
      "common",
    ] as const)
    const ordered = dice.chance(0.4)
    const kinds = dice.some(1, 4, () => dice.pick(shape === "plain" && !ordered ? SHOWN : EXACT))
    const body = this[shape](kinds)
    return { sql: ordered ? body + this.totalOrder(kinds, dice.chance(0.5)) : body, ordered }
  }

  private totalOrder(kinds: Array<Kind>, limited: boolean) {
    const { dice } = this
    const keys = kinds.map((_, at) => `${dice.pick([at + 1, `c${at}`])}${dice.pick(["", " DESC"])}`)
    return ` ORDER BY ${keys.join(", ")}${limited ? ` LIMIT ${dice.pick(["1", "5", "2, 7"])}` : ""}`
  }

  private table(): From {
    const alias = `a${this.aliases++}`
    const columns = [{ name: "id", kind: "int" as Kind }, ...COLUMNS].map(({ name, kind }) => ({
      sql: `${alias}.${name}`,
      kind,
    }))
    return { sql: `${this.dice.pick(TABLES)} ${alias}`, columns, identity: [`${alias}.id`] }
  }

  private named(source: string, kinds: Array<Kind>): From {
    const alias = `a${this.aliases++}`
    return {
      sql: `${source} ${alias}`,
      columns: kinds.map((kind, at) => ({ sql: `${alias}.c${at}`, kind })),
      identity: undefined,
    }
  }

  private derived(): From {
    const { dice } = this
    const kinds: Array<Kind> = ["int", ...dice.some(1, 3, () => dice.pick(EXACT))]
    this.subqueries++
    const body = this[dice.pick(["plain", "grouped", "windowed", "compound"] as const)](kinds)
    return this.named(`(${body}${dice.chance(0.25) ? this.totalOrder(kinds, true) : ""})`, kinds)
  }

  private equality(left: From, right: From) {
    const pairs = left.columns.flatMap((a) =>
      right.columns
        .filter(
          (b) => a.kind !== "json" && (a.kind === b.kind || (a.kind === "int" && /uint|decimal|double/.test(b.kind))),
        )
        .map((b) => [a.sql, b.sql]),
    )
    return this.dice.pick(pairs).join(this.dice.pick([" = ", " = ", " = ", " = ", " <=> ", " < "]))
  }

  private from({ identified = false, first = undefined as From | undefined, most = 2 } = {}): From {
    const { dice } = this
    const source = () => (!identified && this.subqueries < 2 && dice.chance(0.15) ? this.derived() : this.table())
    let left = first ?? source()
    for (let joins = Math.min(most, dice.pick([0, 0, 0, 1, 1, 1, 2])); joins > 0; joins--) {
      const right = source()
      const columns = [...left.columns, ...right.columns]
      const more = dice.chance(0.35)
        ? ` ${dice.pick(["AND", "AND", "OR"])} ${expression(dice, "bool", { columns }, 1)}`
        : ""
      const join = dice.pick(["JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN"])
      const usesNames = left.identity?.length === 1 && right.identity && dice.chance(0.12)
      const condition = usesNames
        ? `USING (${dice.pick(["i", "k, s", "c", "dt"])})`
        : `ON ${this.equality(left, right)}${more}`
      const identity = left.identity && right.identity && [...left.identity, ...right.identity]
      left = { sql: `${left.sql} ${join} ${right.sql} ${condition}`, columns, identity }
      if (usesNames) break
    }
    return left
  }

  private material(columns: Array<Term>): Material {
    return { columns, subquery: (kind) => (this.subqueries++ < 3 ? this.subquery(kind, columns) : undefined) }
  }

  private where(material: Material) {
    return this.dice.chance(0.55)
      ? ` WHERE ${this.dice.pick(["", "", "NOT "])}${expression(this.dice, "bool", material, this.dice.between(1, 2))}`
      : ""
  }

  private subquery(kind: Kind | "bool", outer: Array<Term>): string | undefined {
    const { dice } = this
    const inner = this.from({ identified: true, most: dice.pick([0, 0, 1]) })
    const own = { columns: inner.columns }
    const terms = [
      ...(dice.chance(0.6) && outer.some(({ kind }) => kind !== "json")
        ? [this.equality({ ...inner, columns: outer }, inner)]
        : []),
      ...(dice.chance(0.6)
        ? [expression(dice, "bool", this.material(dice.chance(0.3) ? [...inner.columns, ...outer] : inner.columns), 1)]
        : []),
    ]
    const rest = `FROM ${inner.sql}${terms.length > 0 ? ` WHERE ${terms.join(" AND ")}` : ""}`
    if (kind !== "bool") {
      const aggregates = AGGREGATES[kind]
      if (aggregates && dice.chance(0.75)) return `(SELECT ${this.aggregate(kind, inner.columns)} ${rest})`
      return `(SELECT ${expression(dice, kind, own, 1)} ${rest} ORDER BY ${inner.identity} LIMIT 1)`
    }
    const compared = dice.pick<Kind>([...EXACT, "loose"])
    const [left, right] = [{ columns: outer }, own].map((material) => expression(dice, compared, material, 1))
    return dice.pick([
      `(${dice.pick(["", "NOT "])}EXISTS (SELECT 1 ${rest}))`,
      `(${left} ${dice.pick(["IN", "NOT IN"])} (SELECT ${right} ${rest}))`,
      `(${left} ${dice.pick(["<", ">=", "=", "<>"])} ${dice.pick(["ANY", "ALL"])} (SELECT ${right} ${rest}))`,
      `((${left}, ${expression(dice, "int", { columns: outer }, 0)}) ${dice.pick(["IN", "NOT IN"])} (SELECT ${right}, ${inner.identity![0]} ${rest}))`,
    ])
  }

  private aggregate(kind: Kind, columns: Array<Term>) {
    return fillTemplate(this.dice, this.dice.pick(AGGREGATES[kind]!), { columns }, 1)
  }

  private fields(values: Array<string>) {
    return values.map((value, at) => `${value} AS c${at}`).join(", ")
  }

  private plain(kinds: Array<Kind>, from = this.from()): string {
    const material = this.material(from.columns)
    const distinct = kinds.every((kind) => EXACT.includes(kind)) && this.dice.chance(0.2) ? "DISTINCT " : ""
    const values = kinds.map((kind) => expression(this.dice, kind, material, 2))
    return `SELECT ${distinct}${this.fields(values)} FROM ${from.sql}${this.where(material)}`
  }

  private grouped(kinds: Array<Kind>): string {
    const { dice } = this
    const { sql, columns } = this.from()
    const plainKeys = dice.some(0, 2, () => dice.pick(columns)).filter(({ kind }) => kind !== "json")
    const keys = [...new Set(plainKeys)]
    const shownKeys = keys.filter(({ kind }) => GROUPABLE.includes(kind))
    const rollup = keys.length > 0 && keys.length === shownKeys.length && dice.chance(0.12)
    const aggregates = EXACT.map((kind) => ({ kind, sql: this.aggregate(kind, columns) }))
    const material = {
      columns: [...shownKeys, ...shownKeys, ...aggregates],
      subquery: rollup ? undefined : this.material(shownKeys).subquery,
    }
    const groupBy = keys.map((key) => key.sql)
    const values = kinds.map((kind, at) => {
      if (rollup && kind === "uint") return `GROUPING(${groupBy[0]})`
      const key = !rollup && dice.chance(0.2) ? expression(dice, kind, { columns }, 1) : ""
      if (!key.includes(".")) return expression(dice, kind, material, 1)
      groupBy.push(dice.pick([`c${at}`, `${at + 1}`]))
      return key
    })
    const having = dice.chance(0.3)
      ? ` HAVING ${expression(dice, "bool", { columns: [...aggregates, ...kinds.map((kind, at) => ({ kind, sql: `c${at}` }))] }, 1)}`
      : ""
    const grouping = groupBy.length > 0 ? ` GROUP BY ${groupBy.join(", ")}${rollup ? " WITH ROLLUP" : ""}` : ""
    return `SELECT ${this.fields(values)} FROM ${sql}${this.where(this.material(columns))}${grouping}${having}`
  }

  private windowed(kinds: Array<Kind>): string {
    const { dice } = this
    const { sql, columns, identity } = this.from({ identified: true, most: 1 })
    const key = () => dice.pick(columns.filter(({ kind }) => kind !== "json")).sql
    const partition = () => (dice.chance(0.6) ? `PARTITION BY ${key()}` : "")
    const peers = () => `${partition()} ORDER BY ${key()}${dice.pick(["", " DESC"])}`
    const parts = {
      partition,
      peers,
      total: () => `${peers()}, ${identity}`,
      rows: () => fillTemplate(dice, dice.pick(FRAMES), { columns }, 0),
    }
    const values = kinds.map((kind) => {
      const templates = WINDOWS[kind]
      if (templates === undefined || dice.chance(0.2)) return expression(dice, kind, { columns }, 1)
      return fillTemplate(dice, dice.pick(templates), { columns }, dice.between(0, 1)).replace(
        /@(\w+)/g,
        (_, name: keyof typeof parts) => parts[name](),
      )
    })
    return `SELECT ${this.fields(values)} FROM ${sql}${this.where(this.material(columns))}`
  }

  private compound(kinds: Array<Kind>): string {
    const { dice } = this
    const mixed = (kind: Kind): Kind =>
      kind === "decimal" && dice.chance(0.4) ? "int" : kind === "datetime" && dice.chance(0.3) ? "date" : kind
    const operand = (wanted: Array<Kind>) =>
      dice.chance(0.2) ? `(${this.grouped(wanted)})` : this.plain(wanted, this.from({ most: 1 }))
    const rest = dice.some(
      1,
      2,
      () => ` ${dice.pick(["UNION", "UNION ALL", "UNION ALL", "EXCEPT", "INTERSECT"])} ${operand(kinds.map(mixed))}`,
    )
    return operand(kinds) + rest.join("")
  }

  private common(kinds: Array<Kind>): string {
    const { dice } = this
    const own: Array<Kind> = ["int", "text", ...dice.some(0, 2, () => dice.pick(EXACT))]
    const recursive = dice.chance(0.3)
    const definition = recursive
      ? `SELECT ${this.fields(["k", "CAST(s AS CHAR(60))"])} FROM t3 ${dice.pick(["UNION", "UNION ALL"])} ${dice.pick([
          "SELECT c0 + 2, CONCAT(c1, c0) FROM w WHERE c0 BETWEEN -3 AND 6",
          "SELECT t2.id + 4, t2.s FROM w JOIN t2 ON t2.id = w.c0",
        ])}`
      : this[dice.pick(["plain", "grouped"] as const)](own)
    const reference = () => this.named("w", recursive ? own.slice(0, 2) : own)
    const [first, second] = [reference(), reference()]
    const twice = {
      ...first,
      sql: `${first.sql} LEFT JOIN ${second.sql} ON ${this.equality(first, second)}`,
      columns: [...first.columns, ...second.columns],
    }
    return `WITH ${recursive ? "RECURSIVE " : ""}w AS (${definition}) ${this.plain(kinds, dice.chance(0.3) ? twice : this.from({ first, most: 1 }))}`
  }
}

export const randomQuery = (seed: number) => new QueryWriter(new Dice(seed)).statement()
