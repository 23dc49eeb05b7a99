import { parseArgs } from "node:util"
import { type CommandName, commands, type FlagName, type Flags, flags } from "./commands.js"
import { UsageError } from "./usage-error.js"

export interface Invocation {
  readonly command: CommandName
  readonly operands: ReadonlyArray<string>
  readonly flags: Flags
}

export type Request =
  | { readonly _tag: "Help"; readonly command: CommandName | undefined }
  | { readonly _tag: "Version" }
  | ({ readonly _tag: "Run" } & Invocation)

const isCommand = (word: string): word is CommandName => Object.hasOwn(commands, word)

const options = Object.fromEntries(
  Object.entries(flags).map(([name, { value, short }]) => [
    name,
    { type: value === undefined ? ("boolean" as const) : ("string" as const), ...(short ? { short } : {}) },
  ]),
)

function checkedValue(name: FlagName, value: string | undefined): string | true {
  const { value: valueName, choices } = flags[name]
  if (valueName === undefined) {
    if (value !== undefined) throw new UsageError(`--${name} takes no value`)
    return true
  }
  if (value === undefined || /^--[a-z-]+$/.test(value)) throw new UsageError(`--${name} needs a value: ${valueName}`)
  if (choices === undefined) return value
  if (!choices.includes(value.toLowerCase()))
    throw new UsageError(`--${name} must be one of ${choices.join(", ")}, not ${value}`)
  return value.toLowerCase()
}

/** Throws UsageError. */
export function parseCommandLine(argv: ReadonlyArray<string>): Request {
  // SQL may begin with a comment, which would pass for a flag.
  const isComment = (word: string): boolean => /^--\s/.test(word)
  const args = argv.map((word) => (isComment(word) ? "SQL" : word))
  const { tokens } = parseArgs({ args, options, strict: false, allowPositionals: true, tokens: true })
  const given = tokens.filter((token) => token.kind === "option")
  const [first, ...operands] = tokens.filter((token) => token.kind === "positional").map(({ index }) => argv[index]!)

  if (given.some(({ name }) => name === "version")) return { _tag: "Version" }
  if (first === "help" || given.some(({ name }) => name === "help" || name === "h")) {
    return { _tag: "Help", command: [first ?? "", operands[0] ?? ""].find(isCommand) }
  }
  if (first === undefined || !isCommand(first)) {
    const fault = first === undefined ? "Name a command" : `Unknown command ${first}. The commands are`
    throw new UsageError(`${fault}: ${Object.keys(commands).join(", ")}`)
  }

  const command = commands[first]
  const values: Record<string, string | true | ReadonlyArray<string | true>> = {}
  for (const token of given) {
    const name = command.flags.find((known) => known === token.name)
    if (name === undefined) throw new UsageError(`tistream ${first} has no flag ${token.rawName}`)
    const value = checkedValue(name, token.value)
    values[name] = flags[name].repeatable ? [values[name] ?? [], value].flat() : value
  }
  if (operands.length < command.arity[0] || operands.length > command.arity[1]) {
    const hint = first === "sql" ? ". Put the SQL in quotes" : ""
    throw new UsageError(`Usage: tistream ${first} ${command.operands}`.trimEnd() + hint)
  }
  return { _tag: "Run", command: first, operands, flags: values as Flags }
}
