import { type CommandName, commands, type FlagName, flags } from "./commands.js"

function twoColumns(rows: ReadonlyArray<readonly [string, string]>): string {
  const width = Math.max(...rows.map(([left]) => left.length))
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}\n`).join("")
}

function flagRow(name: FlagName): readonly [string, string] {
  const { value, choices, short, about } = flags[name]
  const spelling = `--${name}${short ? `, -${short}` : ""}${value ? ` ${value}` : ""}`
  return [spelling, choices ? `${about}: ${choices.join(", ")}` : about]
}

export function helpText(name: CommandName | undefined): string {
  if (name === undefined) {
    const rows = Object.entries(commands).map(([word, { operands, about }]) => [`${word} ${operands}`, about] as const)
    return [
      "tistream reads and writes TiDB tables straight from TiKV.\n",
      `Usage: tistream COMMAND [FLAGS]\n\n${twoColumns(rows)}`,
      `Name a cluster with --pd HOSTS, or try the sample:\n  ${commands.sql.example}\n`,
      "tistream COMMAND --help lists a command's flags.\n",
    ].join("\n")
  }
  const { operands, about, flags: own, example } = commands[name]
  const sections = [`${about}.\n`, `Usage: tistream ${name} ${operands}`.trimEnd().concat("\n")]
  if (own.length > 0) sections.push(twoColumns(own.map(flagRow)))
  if (example !== undefined) sections.push(`Example:\n  ${example}\n`)
  return sections.join("\n")
}
