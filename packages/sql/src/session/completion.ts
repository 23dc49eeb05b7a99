import { Effect } from "effect"
import { functionNames } from "#core/expr/call"
import type { TableName } from "../syntax/ast.js"
import { RESERVED } from "../syntax/keywords.js"
import { quoteName } from "../syntax/quote.js"
import { describeTable, visibleDatabases, visibleTables } from "./show.js"
import type { Invocation } from "./state.js"

export interface Completion {
  /** The end of the line that each candidate would replace. */
  readonly word: string
  readonly candidates: ReadonlyArray<string>
}

const KEYWORDS =
  `SELECT DISTINCT FROM WHERE GROUP HAVING ORDER LIMIT OFFSET JOIN LEFT RIGHT INNER USING UNION EXCEPT INTERSECT
  WITH RECURSIVE PARTITION BETWEEN EXISTS INTERVAL INSERT REPLACE INTO VALUES UPDATE DELETE CREATE DROP TRUNCATE TEMPORARY
  VIEW TABLE TABLES DATABASE DATABASES COLUMNS SHOW DESCRIBE EXPLAIN ANALYZE COUNT SUM AVG MIN MAX`.split(/\s+/)

const NAME = "(?:`(?:[^`]|``)+`|[\\w$\\u0080-\\uffff]+)"
const TYPED = new RegExp(`(?:(${NAME})\\.)?(\`[^\`]*|[\\w$\\u0080-\\uffff]*)$`)
const MENTION = new RegExp(
  `(?:\\b(?:FROM|JOIN|UPDATE|INTO)\\s+|,\\s*)(?:(${NAME})\\.)?(${NAME})(?=(?:\\s+(?:AS\\s+)?(${NAME}))?)`,
  "gi",
)
const MOST_TABLES = 20
/** The pattern for the word at the cursor is anchored at the end, so it gets only the end. */
const LONGEST_WORD = 200

const unquote = (name: string): string => name.replace(/^`|`$/g, "").replaceAll("``", "`")

function asTyped(name: string): string {
  return /^[a-z_\u0080-\uffff][\w$\u0080-\uffff]*$/i.test(name) && !RESERVED.has(name.toUpperCase())
    ? name
    : quoteName(name)
}

/** The tables that an unfinished statement names, which the parser would reject. */
function mentionedTables(line: string): Array<TableName & { readonly alias: string }> {
  const start = line.search(/\b(FROM|UPDATE|INTO)\b/i)
  const found = Array.from(start < 0 ? [] : line.slice(start).matchAll(MENTION), ([, database, name, alias]) => ({
    database: database && unquote(database),
    name: unquote(name!),
    alias: unquote(alias === undefined || RESERVED.has(alias.toUpperCase()) ? name! : alias).toLowerCase(),
  }))
  return found.slice(0, MOST_TABLES)
}

const orNothing = <A, E, R>(names: Effect.Effect<ReadonlyArray<A>, E, R>) =>
  Effect.orElseSucceed(names, (): ReadonlyArray<A> => [])

/** Offers what can follow `line`, the text of a statement up to the cursor. What cannot be looked up is left out. */
export const complete = (invocation: Invocation, line: string): Effect.Effect<Completion> =>
  Effect.gen(function* () {
    const { state } = invocation
    const tail = line.slice(-LONGEST_WORD)
    const isQuoted = line.split("`").length % 2 === 0
    const [typed, qualifier, word = ""] = TYPED.exec(isQuoted ? tail : tail.replace(/`$/, "` ")) ?? [""]
    const before = line.slice(0, line.length - typed.length)
    const tablesIn = (database: string | undefined) =>
      Effect.map(orNothing(visibleTables(invocation, database)), (tables) => tables.map(({ name }) => name))
    const columnsOf = (tables: ReadonlyArray<TableName>) =>
      Effect.forEach(tables, (table) =>
        orNothing(Effect.map(describeTable(invocation, table, false), ({ rows }) => rows)),
      ).pipe(Effect.map((listings) => listings.flat().map(([name]) => String(name))))
    const names: Array<string> = []
    const words: Array<string> = []
    if (qualifier !== undefined) {
      const name = unquote(qualifier)
      const aliased = mentionedTables(before).filter(({ alias }) => alias === name.toLowerCase())
      names.push(...(yield* tablesIn(name)), ...(yield* columnsOf(aliased.length > 0 ? aliased : [{ name }])))
    } else if (/\bUSE\s+$/i.test(before)) {
      names.push(...(yield* orNothing(visibleDatabases(invocation))))
    } else if (/(\b(FROM|JOIN|INTO|UPDATE|TABLE|DESCRIBE)|^\s*DESC)\s+$/i.test(before)) {
      const local = Array.from(state.localNames.values(), ({ name }) => name)
      names.push(...local, ...(yield* tablesIn(state.database)), ...(yield* orNothing(visibleDatabases(invocation))))
    } else {
      // The select list is typed before FROM, so without a table any column of a small database may be meant.
      const mentioned = mentionedTables(before)
      const all = mentioned.length > 0 || before.trim() === "" ? [] : yield* tablesIn(state.database)
      names.push(
        ...(yield* columnsOf(all.length <= MOST_TABLES ? [...mentioned, ...all.map((name) => ({ name }))] : [])),
      )
      const inCase = (text: string) => (word === word.toLowerCase() ? text.toLowerCase() : text.toUpperCase())
      if (word !== "" && !isQuoted)
        words.push(...[...KEYWORDS, ...(before.trim() === "" ? [] : functionNames())].map(inCase))
    }
    const matches = (name: string) => name.toLowerCase().startsWith(unquote(word).toLowerCase())
    const spelled = names.filter(matches).map(isQuoted ? quoteName : asTyped)
    return { word, candidates: [...new Set([...spelled.sort(), ...words.filter(matches).sort()])] }
  }).pipe(Effect.scoped)
