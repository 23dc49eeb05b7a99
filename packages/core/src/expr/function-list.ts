import { aggregateNames } from "./aggregates.js"
import { callableNames, FUNCTION_GROUPS } from "./functions/table.js"

/** The functions that SQL can call, by topic, as the Markdown table that the manual shows. */
export function functionTable(): string {
  const topics: Array<readonly [string, ReadonlyArray<string>]> = [
    ...Object.entries(FUNCTION_GROUPS).map(([topic, group]) => [topic, callableNames(group)] as const),
    ["Aggregates", aggregateNames()],
  ]
  const rows = topics.map(([topic, names]) => `| ${topic} | ${names.map((name) => name.toUpperCase()).join(", ")} |`)
  return ["| Topic | Functions |", "| --- | --- |", ...rows].join("\n")
}
