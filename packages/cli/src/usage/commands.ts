export interface Flag {
  /** The name of its value in the help; a flag without one is a switch. */
  readonly value?: string
  readonly choices?: ReadonlyArray<string>
  readonly repeatable?: true
  readonly short?: string
  readonly about: string
}

export const FORMATS = ["table", "csv", "tsv", "json", "jsonl", "arrow", "parquet"] as const
const INPUT_FORMATS = ["csv", "tsv", "jsonl", "json", "parquet", "arrow"] as const

// biome-ignore format: a table reads best with a line for each row
const flagTable = {
  pd: { value: "HOSTS", about: "PD's addresses, such as 127.0.0.1:2379" },
  embedded: { value: "DUMP", about: "Run on a cluster in this process: sample, empty or a dump's path" },
  save: { value: "DUMP", about: "With --embedded: write the state to this dump on exit" },
  tidb: { value: "[USER@]HOST[:PORT]", about: "TiDB, for DDL, table locks and --via; password: TISTREAM_TIDB_PASSWORD" },
  database: { value: "NAME", short: "D", about: "The default database" },
  "time-zone": { value: "ZONE", about: "The zone of TIMESTAMP values and NOW() (default UTC)" },
  conf: { value: "KEY=VALUE", repeatable: true, about: "A setting, by its key or option name" },
  "properties-file": { value: "FILE", about: "Settings in the form of spark-defaults.conf" },

  file: { value: "FILE", short: "f", about: "Read the statements from a file, or from standard input for -" },
  force: { about: "Go on after an error" },
  format: { value: "FORMAT", choices: FORMATS, about: "The form of the output (default: by --output's ending, else table)" },
  output: { value: "FILE", short: "o", about: "Write to a file, which appears whole or not at all" },
  "escape-formulas": { about: "In CSV and TSV, put ' before text that a spreadsheet would run as a formula" },
  "zero-dates": { value: "HOW", choices: ["error", "null", "text"], about: "Arrow and Parquet have no 0000-00-00 (default error)" },
  stats: { about: "After each statement, say what was read and what was pushed down" },

  into: { value: "DB.TABLE", about: "The table to write to" },
  replace: { about: "Overwrite rows that share a primary or unique key" },
  "dry-run": { about: "Check every row, and write nothing" },
  via: { value: "WAY", choices: ["tikv", "tidb"], about: "Write straight to TiKV (the default), or through TiDB" },
  "input-format": { value: "FORMAT", choices: INPUT_FORMATS, about: "The file's format (default: by its ending or content)" },
  encoding: { value: "NAME", about: "The file's encoding, such as gbk or windows-1252" },
  delimiter: { value: "CHAR", about: "What separates the fields" },
  "no-header": { about: "The first row is data, in the order of the table's columns" },
  "ignore-extra": { about: "Pass over columns that the table lacks" },
  trim: { about: "Drop spaces around text that is not quoted" },
  null: { value: "TEXT", about: "Unquoted text that means NULL, besides an empty field and \\N" },
  "date-order": { value: "ORDER", choices: ["dmy", "mdy", "ymd"], about: "How to read dates such as 03/04/2024" },
  decimal: { value: "MARK", choices: ["point", "comma"], about: "How to read numbers such as 1,234" },

  port: { value: "N", about: "PD's port (default 2379; 0 takes a free one)" },
  "region-keys": { value: "N", about: "Split regions that hold more keys than this" },
} as const satisfies Record<string, Flag>

export type FlagName = keyof typeof flagTable

export const flags: Readonly<Record<FlagName, Flag>> = flagTable

type ValueOf<F> = F extends { choices: ReadonlyArray<infer Choice> }
  ? Choice
  : F extends { repeatable: true }
    ? ReadonlyArray<string>
    : F extends { value: string }
      ? string
      : boolean

export type Flags = { readonly [Name in FlagName]?: ValueOf<(typeof flagTable)[Name]> }

export interface Command {
  readonly operands: string
  /** The least and the most operands. */
  readonly arity: readonly [number, number]
  readonly about: string
  readonly flags: ReadonlyArray<FlagName>
  readonly example?: string
}

export type CommandName = "sql" | "load" | "playground" | "types" | "doctor" | "worker"

const common = ["pd", "embedded", "save", "tidb", "database", "time-zone", "conf", "properties-file"] as const
const textFile = ["encoding", "delimiter", "no-header", "trim", "null", "date-order", "decimal"] as const

export const commands: Readonly<Record<CommandName, Command>> = {
  sql: {
    operands: "[SQL]",
    arity: [0, 1],
    about: "Run statements, or open a shell",
    flags: ["file", "encoding", "force", "format", "output", "escape-formulas", "zero-dates", "stats", ...common],
    example: 'tistream sql --embedded sample "SELECT COUNT(*) FROM tpch_test.orders"',
  },
  load: {
    operands: "FILE --into DB.TABLE",
    arity: [1, 1],
    about: "Write a file, or standard input for -, in one transaction",
    flags: ["into", "replace", "dry-run", "via", "input-format", "ignore-extra", ...textFile, "format", ...common],
    example: "tistream load orders.csv.gz --into shop.orders --pd 127.0.0.1:2379",
  },
  playground: {
    operands: "",
    arity: [0, 0],
    about: "Serve the embedded cluster over gRPC on loopback",
    flags: ["embedded", "save", "port", "region-keys"],
    example: "tistream playground --embedded sample --port 2379",
  },
  types: {
    operands: "DB.TABLE...",
    arity: [1, Number.POSITIVE_INFINITY],
    about: "Print Effect Schemas for tables",
    flags: ["output", ...common],
    example: "tistream types tpch_test.orders --embedded sample",
  },
  doctor: {
    operands: "",
    arity: [0, 0],
    about: "Check PD, the stores, TiDB, TLS and the GC safe point",
    flags: ["format", ...common],
    example: "tistream doctor --pd 127.0.0.1:2379 --tidb root@127.0.0.1:4000",
  },
  worker: { operands: "", arity: [0, 0], about: "Serve Spark over pipes; the adapter starts this", flags: [] },
}
