import { readFileSync } from "node:fs"
import { expect, it } from "vitest"
import { functionTable } from "#core/expr/function-list"
import { limits } from "#sql/syntax/limits"

const page = readFileSync(new URL("../../../../docs/sql.md", import.meta.url), "utf8").replace(/ +/g, " ")

it("docs/sql.md lists the functions of the function table", () => {
  const [, , ...topics] = functionTable().split("\n")
  expect(page).toContain(topics.join("\n"))
})

it("docs/sql.md states every limit", () => {
  const stated = [...page.matchAll(/\| ([\d,]+) \|$/gm)].map(([, figure]) => Number(figure!.replaceAll(",", "")))
  expect(stated).toEqual(Object.values(limits))
})
