import { Unsupported } from "#core/errors"
import type { TableInfo } from "#core/model/table"
import type { Relation } from "../plan/relation.js"
import { PHYSICAL_ID_COLUMN } from "../read/plan/column-scope.js"
import { hintedIndex, type IndexHint, sourceColumns, tableSource } from "../read/table-source.js"
import type { SettingValues } from "../settings/values.js"
import type { FileReference, OptimizerHint, TableReference } from "../syntax/ast.js"
import { type BoundQuery, invalid, type Surroundings, topLevel } from "./context.js"
import { bindQuery } from "./query.js"
import { PARTITION_ID, Scope, type ScopeTable, sameName } from "./scope.js"
import type { Guard, LocalFile, StoredTable, View } from "./sources.js"

export interface BoundFrom {
  readonly relation: Relation
  readonly scope: Scope
}

const INDEX_HINTS: Readonly<Record<string, IndexHint["kind"]>> = {
  USE_INDEX: "use",
  FORCE_INDEX: "force",
  IGNORE_INDEX: "ignore",
}

/** Most hints steer TiDB's own optimizer and are passed over. One that sets a variable could change the answer. */
export function checkHints(hints: ReadonlyArray<OptimizerHint>): void {
  for (const { name, words } of hints) {
    if (name === "SET_VAR" && !/^(tidb_|tiflash_|max_execution_time$)/i.test(words[0] ?? "")) {
      throw new Unsupported({ construct: `the hint SET_VAR(${words[0]})` })
    }
  }
}

const namesTable = (word: string | undefined, table: string): boolean => sameName(word?.split(".").at(-1), table)

function indexHints(node: TableReference, table: TableInfo, hints: ReadonlyArray<OptimizerHint>): Array<IndexHint> {
  const known = (index: string) => hintedIndex(table, index) !== undefined
  const commented = hints.flatMap(({ name, words: [target, ...indexes] }) => {
    const kind = INDEX_HINTS[name]
    // In a comment, TiDB only warns of an unknown index.
    const applies = kind !== undefined && namesTable(target, node.alias ?? node.table.name) && indexes.every(known)
    return applies ? [{ kind, indexes }] : []
  })
  return [...node.hints.map(({ action, indexes }) => ({ kind: action, indexes: [...indexes] })), ...commented]
}

function withStorageHint(settings: SettingValues, table: string, hints: ReadonlyArray<OptimizerHint>): SettingValues {
  for (const { words } of hints.filter(({ name }) => name === "READ_FROM_STORAGE")) {
    const position = words.findIndex((word) => namesTable(word, table))
    const engine = words.slice(0, Math.max(position, 0)).findLast((word) => /^ti(kv|flash)$/i.test(word))
    if (sameName(engine, "tikv") && settings.readEngines.includes("tikv")) return { ...settings, readEngines: ["tikv"] }
  }
  return settings
}

/** Notes that the statement reads a table, and gives the set in which to collect the columns that it names. */
function access(guard: Guard | undefined, { binder, checksAccess }: Surroundings): Set<string> | undefined {
  if (guard === undefined || !checksAccess || !guard.privileges.enforced) return undefined
  const columns = new Set<string>()
  binder.accesses.push({ ...guard, columns })
  return columns
}

function uniqueKeys({ indexes, handle }: TableInfo): Array<Array<number>> {
  const unique = indexes.filter((index) => index.unique && index.isPublic)
  return [
    ...unique.map((index) => index.columns.map(({ column }) => column)),
    ...(handle._tag === "Integer" ? [[handle.column]] : []),
  ]
    .filter((key) => key.every(({ type }) => !type.nullable))
    .map((key) => key.map(({ id }) => id))
}

function bindStored(
  node: TableReference,
  stored: StoredTable,
  surroundings: Surroundings,
  hints: ReadonlyArray<OptimizerHint>,
): BoundFrom {
  const name = node.alias ?? node.table.name
  const source = tableSource(stored.schema, stored.table, {
    partitions: node.partitions,
    hints: indexHints(node, stored.table.info, hints),
    settings: withStorageHint(stored.settings, name, hints),
  })
  const partitionId = node.withPartitionId ? [{ ...PHYSICAL_ID_COLUMN, name: PARTITION_ID, listed: false }] : []
  const columns = [...sourceColumns(source), ...partitionId].map((column) => ({
    ...column,
    ref: surroundings.binder.column(column.name, column.type),
  }))
  const refIds = new Map(columns.map(({ id, ref }) => [id, ref.id]))
  const keys = uniqueKeys(stored.table.info).map((key) => key.map((id) => refIds.get(id) ?? -1))
  const table: ScopeTable = { database: stored.database, name, keys, used: access(stored.guard, surroundings) }
  return {
    relation: { _tag: "Scan", source, columns: columns.map(({ ref, id }) => ({ column: ref, value: id })) },
    scope: new Scope(columns.map(({ ref, listed }) => ({ table, ref, listed }))),
  }
}

/** Gives a query's columns the names of a column list. */
export function renamed(bound: BoundQuery, names: ReadonlyArray<string> | undefined, what: string): BoundQuery {
  if (names !== undefined && names.length !== bound.columns.length) {
    throw invalid(
      `The column list of ${what} has ${names.length} names, but its query has ${bound.columns.length} columns`,
    )
  }
  const columns = bound.columns.map((column, index) => ({ ...column, name: names?.[index] ?? column.name }))
  const seen = new Set<string>()
  for (const { name } of columns) {
    if (seen.has(name.toLowerCase())) throw invalid(`Duplicate column name '${name}' in ${what}`)
    seen.add(name.toLowerCase())
  }
  return { ...bound, columns }
}

function bindView(node: TableReference, view: View, surroundings: Surroundings): BoundFrom {
  const checksAccess = surroundings.checksAccess && !view.runsAsDefiner
  const bound = bindQuery(view.query, {
    ...topLevel(surroundings.binder, view.parameters, view.database),
    checksAccess,
  })
  const { relation, columns } = renamed(bound, view.columns, `the view '${node.table.name}'`)
  const used = access(view.guard, surroundings)
  const table = { database: view.database, name: node.alias ?? node.table.name, keys: view.guard && [], used }
  return { relation, scope: Scope.of(table, columns) }
}

function bindFile(name: string, { path, format, columns }: LocalFile, { binder }: Surroundings): BoundFrom {
  const refs = columns.map((column) => binder.column(column.name, column.type))
  return {
    relation: { _tag: "FileScan", path, format, columns: refs.map((column) => ({ column, value: column.name })) },
    scope: Scope.of({ database: undefined, name, keys: [] }, refs),
  }
}

export function asTable(name: string, { relation, columns, databases }: BoundQuery): BoundFrom {
  return { relation, scope: Scope.of({ database: undefined, name, keys: undefined }, columns, databases) }
}

export function bindTable(
  node: TableReference | FileReference,
  surroundings: Surroundings,
  hints: ReadonlyArray<OptimizerHint>,
): BoundFrom {
  const source = surroundings.binder.sources.get(node)
  if (source?.kind === "file" || node.kind === "file")
    return bindFile(node.alias ?? "", source as LocalFile, surroundings)
  if (source?.kind === "table") return bindStored(node, source, surroundings, hints)
  if (node.partitions !== undefined) throw invalid(`PARTITION () clause on '${node.table.name}', which is no table`)
  if (source !== undefined) return bindView(node, source, surroundings)
  // Only the names of common tables are not looked up beforehand.
  return asTable(node.alias ?? node.table.name, surroundings.commonTables.get(node.table.name.toLowerCase())!())
}
