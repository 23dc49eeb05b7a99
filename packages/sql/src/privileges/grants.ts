import { sameName } from "#core/model/table"

export type Privilege = "SELECT" | "INSERT" | "UPDATE" | "DELETE"

/** One line of SHOW GRANTS. Without `database` it is global; without `table`, `database` is a pattern. */
export interface Grant {
  readonly privileges: ReadonlySet<string>
  readonly database?: string
  readonly table?: string
  /** It covers only some columns of the table. */
  readonly onColumns: boolean
}

/** Older versions print names bare. One with a dot or a space could then be read in two ways, so it does not match. */
const NAME = "(`(?:[^`]|``)*`|[^`.\\s][^.\\s]*)"
const TARGET = ` ON ${NAME}\\.${NAME} TO '.*'@'.*'(?: WITH GRANT OPTION)?$`
const plainGrant = new RegExp(`^GRANT ([A-Z_]+(?:(?: (?!ON )|, ?)[A-Z_]+)*)${TARGET}`, "s")
const columnGrant = new RegExp(`^GRANT ([A-Z]+ ?\\(.*\\))${TARGET}`, "s")
const roleGrant = /^GRANT '.*'@'.*' TO '.*'@'.*'$/s

const unquoted = (name: string): string | undefined =>
  name === "*" ? undefined : name.startsWith("`") ? name.slice(1, -1).replaceAll("``", "`") : name

/** Gives no grant for a role's line, since TiDB lists what active roles bring, and undefined for what it does not know. */
export function parseGrant(line: string): ReadonlyArray<Grant> | undefined {
  if (roleGrant.test(line)) return []
  const onColumns = columnGrant.exec(line)
  const match = onColumns ?? plainGrant.exec(line)
  if (match === null) return undefined
  const [database, table] = [unquoted(match[2]!), unquoted(match[3]!)]
  if (table === undefined ? onColumns !== null : database === undefined) return undefined
  const privileges = onColumns === null ? match[1]!.split(/, ?/) : (match[1]!.match(/[A-Z]+(?= ?\()/g) ?? [])
  return [{ privileges: new Set(privileges), database, table, onColumns: onColumns !== null }]
}

function matchesPattern(pattern: string, name: string): boolean {
  const source = pattern.toUpperCase().replace(/\\(.)|%+|./gsu, (token, escaped: string | undefined) => {
    if (token.startsWith("%")) return ".*"
    return token === "_" ? "." : `\\u{${(escaped ?? token).codePointAt(0)!.toString(16)}}`
  })
  return new RegExp(`^${source}$`, "su").test(name.toUpperCase())
}

function coversDatabase(grant: Grant, database: string): boolean {
  if (grant.database === undefined) return true
  return grant.table === undefined ? matchesPattern(grant.database, database) : sameName(grant.database, database)
}

const covering = (grants: ReadonlyArray<Grant>, database: string, table: string): Array<Grant> =>
  grants.filter(
    (grant) => coversDatabase(grant, database) && (grant.table === undefined || sameName(grant.table, table)),
  )

const isOnDatabase = (grant: Grant): boolean => grant.database !== undefined && grant.table === undefined

/**
 * What the grants say. "ask" is for the two cases where their text does not tell what TiDB does: versions differ in
 * which column grants they honour, and of several database patterns that match, only one counts for each role.
 */
export function verdictOf(
  grants: ReadonlyArray<Grant>,
  privilege: Privilege,
  database: string,
  table: string,
): "allow" | "deny" | "ask" {
  const gives = ({ privileges }: Grant): boolean => privileges.has(privilege) || privileges.has("ALL PRIVILEGES")
  const relevant = covering(grants, database, table)
  const giving = relevant.filter(gives)
  if (giving.length === 0) return "deny"
  const patternsAgree = relevant.filter(isOnDatabase).every(gives)
  return giving.some((grant) => !grant.onColumns && (patternsAgree || !isOnDatabase(grant))) ? "allow" : "ask"
}

/** The global privileges that reveal every database. */
const REVEALING =
  "ALL PRIVILEGES,SELECT,INSERT,UPDATE,DELETE,CREATE,DROP,ALTER,INDEX,CREATE VIEW,SHOW VIEW,TRIGGER,REFERENCES,EXECUTE".split(
    ",",
  )

const holdsAny = ({ privileges }: Grant, names: ReadonlyArray<string>): boolean =>
  names.some((name) => privileges.has(name))

export const seesDatabase = (grants: ReadonlyArray<Grant>, database: string): boolean =>
  grants.some((grant) =>
    grant.database === undefined
      ? holdsAny(grant, [...REVEALING, "SHOW DATABASES", "CREATE TEMPORARY TABLES"])
      : coversDatabase(grant, database),
  )

/** For each thing that SHOW tells of a table, whether a grant on it is enough for TiDB. */
const reveals = {
  name: (grant: Grant): boolean => holdsAny(grant, REVEALING),
  columns: (grant: Grant): boolean => holdsAny(grant, ["ALL PRIVILEGES", "SELECT", "INSERT", "UPDATE", "REFERENCES"]),
  // Any privilege but the dynamic ones, whose names have an underscore.
  definition: ({ privileges }: Grant): boolean => [...privileges].some((name) => !/^USAGE$|_/.test(name)),
  "view text": (grant: Grant): boolean => holdsAny(grant, ["ALL PRIVILEGES", "SHOW VIEW"]),
}

export type Detail = keyof typeof reveals

export const seesTable = (grants: ReadonlyArray<Grant>, database: string, table: string, detail: Detail): boolean =>
  covering(grants, database, table).some((grant) => !grant.onColumns && reveals[detail](grant))
