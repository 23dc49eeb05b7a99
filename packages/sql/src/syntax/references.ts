import type { FileReference, TableReference, WithClause } from "./ast.js"

/** The tables and files that a piece of syntax names, without its own common tables. */
export function referencesOf(root: object): Array<TableReference | FileReference> {
  const found: Array<TableReference | FileReference> = []
  const visit = (node: object, outerNames: ReadonlySet<string>): void => {
    let common = outerNames
    const clause = "with" in node ? (node.with as WithClause | undefined) : undefined
    for (const { name, query } of clause?.tables ?? []) {
      const withOwn = new Set(common).add(name.toLowerCase())
      visit(query, clause!.recursive ? withOwn : common)
      common = withOwn
    }
    if ("kind" in node && (node.kind === "table" || node.kind === "file")) {
      const reference = node as TableReference | FileReference
      const isCommon =
        reference.kind === "table" &&
        reference.table.database === undefined &&
        common.has(reference.table.name.toLowerCase())
      if (!isCommon) found.push(reference)
      return
    }
    for (const child of Array.isArray(node) ? node : Object.values(node)) {
      if (typeof child === "object" && child !== null && child !== clause) visit(child, common)
    }
  }
  visit(root, new Set())
  return found
}
