import type { Dice } from "./dice.js"
import { type Kind, LITERALS } from "./tables.js"
import { BRANCHES, FUNCTIONS, type Wanted } from "./templates.js"

export interface Term {
  readonly sql: string
  readonly kind: Kind
}

/** What an expression may be made of. */
export interface Material {
  readonly columns: ReadonlyArray<Term>
  readonly subquery?: ((kind: Kind | "bool") => string | undefined) | undefined
}

const MIXES: Partial<Record<Wanted, Array<Kind>>> = {
  number: ["int", "int", "uint", "decimal", "double"],
  moment: ["date", "datetime"],
  any: Object.keys(LITERALS) as Array<Kind>,
}

const TYPED_LITERALS: Partial<Record<Kind, string>> = {
  date: "DATE ?",
  datetime: "TIMESTAMP ?",
  time: "TIME ?",
  json: "CAST(? AS JSON)",
  bytes: "_binary ?",
}

/** Resolves the choices of a template, then its holes. */
export function fillTemplate(dice: Dice, template: string, material: Material, depth: number, same?: Kind): string {
  return template
    .replace(/\{([^{}]*\|[^{}]*)\}/g, (_, choices: string) => dice.pick(choices.split("|")))
    .replace(/([$#])([a-z]+)/g, (_, sigil, name) =>
      sigil === "#"
        ? dice.pick(LITERALS[name as Kind])
        : expression(dice, name === "same" ? same! : name, material, depth),
    )
}

export function expression(dice: Dice, wanted: Wanted, material: Material, depth: number): string {
  const kind = MIXES[wanted] ? dice.pick(MIXES[wanted]) : (wanted as Kind | "bool")
  const subquery = depth > 0 && dice.chance(kind === "bool" ? 0.25 : 0.06) ? material.subquery?.(kind) : undefined
  if (subquery !== undefined) return subquery
  if (kind === "bool") {
    const templates = FUNCTIONS.bool.filter((template) => depth > 0 || !template.includes("$bool"))
    return fillTemplate(dice, dice.pick(templates), material, depth - 1)
  }
  if (depth > 0 && kind !== "enum" && dice.chance(0.55)) {
    return fillTemplate(dice, dice.pick(dice.chance(0.2) ? BRANCHES : FUNCTIONS[kind]), material, depth - 1, kind)
  }
  const columns = material.columns.filter((column) => column.kind === kind)
  if (columns.length > 0 && (kind === "enum" || dice.chance(0.88))) return dice.pick(columns).sql
  return (TYPED_LITERALS[kind] ?? "?").replace("?", dice.pick(LITERALS[kind]))
}
