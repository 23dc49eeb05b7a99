export const databases = ["tistream_acl_a", "tistream_acl_b", "tistreamXaclXa"]
export const tables = ["t", "u`v"]
export const privileges = ["SELECT", "INSERT", "UPDATE", "DELETE"] as const

/** The statements that set up each user. ME stands for the user, and R1 and R2 for roles of its own. */
export const users = {
  nothing: [],
  all: ["GRANT ALL ON *.* TO ME WITH GRANT OPTION"],
  global: ["GRANT SELECT, INSERT ON *.* TO ME"],
  other: ["GRANT PROCESS, BACKUP_ADMIN ON *.* TO ME", "GRANT CREATE ON tistream_acl_b.* TO ME"],
  database: ["GRANT SELECT, UPDATE ON tistream_acl_a.* TO ME"],
  escaped: ["GRANT SELECT, DELETE ON `tistream\\_acl\\_a`.* TO ME"],
  wildcard: ["GRANT ALL ON `tistream\\_acl%`.* TO ME"],
  overlap: ["GRANT INSERT ON `tistream%`.* TO ME", "GRANT SELECT ON tistream_acl_b.* TO ME"],
  table: ["GRANT SELECT, DELETE ON tistream_acl_a.t TO ME", "GRANT INSERT ON tistream_acl_b.`u``v` TO ME"],
  column: ["GRANT SELECT (a), INSERT (a, b), UPDATE (a) ON tistream_acl_a.t TO ME"],
  idleRole: ["GRANT SELECT ON *.* TO R1", "GRANT R1 TO ME"],
  role: [
    "GRANT SELECT, UPDATE ON tistream_acl_b.* TO R1",
    "GRANT DELETE ON *.* TO R2",
    "GRANT R1, R2 TO ME",
    "SET DEFAULT ROLE R1 TO ME",
  ],
  nestedRole: [
    "GRANT SELECT ON tistream_acl_a.t TO R2",
    "GRANT R2 TO R1",
    "GRANT R1 TO ME",
    "SET DEFAULT ROLE ALL TO ME",
  ],
}

export const accesses = databases.flatMap((database) =>
  tables.flatMap((table) => privileges.map((privilege) => ({ privilege, database, table }))),
)

export const labelOf = ({ privilege, database, table }) => `${privilege} ${database}.${table}`
