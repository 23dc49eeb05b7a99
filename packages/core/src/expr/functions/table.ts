/** The function table. A new function is one entry in one of these groups. */
import { Unsupported } from "../../errors.js"
import { arithmeticFunctions } from "./arithmetic.js"
import { comparisonFunctions } from "./comparison.js"
import { controlFunctions } from "./control.js"
import { conversionFunctions } from "./conversion.js"
import type { FunctionDefinition, FunctionGroup } from "./definition.js"
import { likeFunctions } from "./like.js"
import { logicFunctions } from "./logic.js"

export const FUNCTION_GROUPS: Readonly<Record<string, FunctionGroup>> = {
  Conditions: { ...logicFunctions, ...comparisonFunctions, ...controlFunctions },
  Numbers: { ...arithmeticFunctions },
  Strings: { ...likeFunctions, ...conversionFunctions },
}

export interface Entry {
  readonly name: string
  readonly definition: FunctionDefinition
}

const ENTRIES: ReadonlyMap<string, Entry> = new Map(
  Object.values(FUNCTION_GROUPS)
    .flatMap((group) => Object.entries(group))
    .flatMap(([name, definition]) =>
      [name, ...(definition.aliases ?? [])].map((key) => [key, { name, definition }] as const),
    ),
)

export const findFunction = (name: string): Entry | undefined => ENTRIES.get(name) ?? ENTRIES.get(name.toLowerCase())

export function functionNamed(name: string): Entry {
  const entry = findFunction(name)
  if (entry === undefined) throw new Unsupported({ construct: `the function ${name.toUpperCase()}` })
  return entry
}

/** The names that SQL calls as `NAME(…)`, in alphabetical order. */
export const callableNames = (group: FunctionGroup): Array<string> =>
  Object.entries(group)
    .filter(([name, { internal, operator }]) => !internal && (operator === undefined || name === "mod"))
    .flatMap(([name, { aliases = [] }]) => [name, ...aliases])
    .sort()
