import { environmentName } from "#sql/settings/sources"
import { settingNames, settingTable } from "#sql/settings/table"
import type { SettingName } from "#sql/settings/values"

const code = (text: string | undefined): string => (text ? `\`${text}\`` : "")

function row(name: SettingName): string {
  const { key, fallback, about } = settingTable[name]
  return `| ${code(name)}<br>${code(environmentName(name))} | ${code(key)} | ${code(fallback)} | ${about} |`
}

/** The tables of docs/settings.md. */
export function settingsTables(): string {
  const groups = new Set(settingNames.map((name) => settingTable[name].group))
  const head = "| Option and variable | Key | Default | Meaning |\n| --- | --- | --- | --- |"
  const rows = (group: string): Array<string> =>
    settingNames.filter((name) => settingTable[name].group === group).map(row)
  return [...groups].map((group) => `### ${group}\n\n${head}\n${rows(group).join("\n")}\n`).join("\n")
}
