/** The command line is wrong. It is no Effect error class, so that `--help` need not load Effect. */
export class UsageError extends Error {
  readonly _tag = "UsageError"
}
