/** The function table. A new function is one entry in one of these groups. */
import { Unsupported } from "../../errors.js"
import { arithmeticFunctions } from "./arithmetic.js"
import { comparisonFunctions } from "./comparison.js"
import { controlFunctions } from "./control.js"
import { conversionFunctions } from "./conversion.js"
import { dateArithmeticFunctions } from "./date-arithmetic.js"
import { dateFormatFunctions } from "./date-format.js"
import { dateParseFunctions } from "./date-parse.js"
import { datePartFunctions } from "./date-parts.js"
import type { FunctionDefinition, FunctionGroup } from "./definition.js"
import { encodingFunctions } from "./encodings.js"
import { instantFunctions } from "./instants.js"
import { jsonChangeFunctions } from "./json-change.js"
import { jsonSearchFunctions } from "./json-search.js"
import { likeFunctions } from "./like.js"
import { logicFunctions } from "./logic.js"
import { mathFunctions } from "./math.js"
import { regexpFunctions } from "./regexps.js"
import { stringFunctions } from "./strings.js"
import { uuidFunctions } from "./uuids.js"
import { vectorFunctions } from "./vectors.js"

export const FUNCTION_GROUPS: Readonly<Record<string, FunctionGroup>> = {
  Conditions: { ...logicFunctions, ...comparisonFunctions, ...controlFunctions },
  Numbers: { ...arithmeticFunctions, ...mathFunctions },
  Strings: { ...stringFunctions, ...likeFunctions, ...regexpFunctions, ...conversionFunctions },
  "Codes and hashes": { ...encodingFunctions, ...uuidFunctions },
  "Dates and times": {
    ...datePartFunctions,
    ...dateArithmeticFunctions,
    ...instantFunctions,
    ...dateFormatFunctions,
    ...dateParseFunctions,
  },
  JSON: { ...jsonSearchFunctions, ...jsonChangeFunctions },
  Vectors: vectorFunctions,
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
