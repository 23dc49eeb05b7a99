import { Data } from "effect"

/** A text file that cannot be read, or that could be read in more than one way. */
export class InvalidFile extends Data.TaggedError("InvalidFile")<{
  readonly path: string
  readonly line?: number | undefined
  readonly reason: string
}> {
  override get message(): string {
    const name = this.path === "-" ? "standard input" : this.path
    return `${name}${this.line === undefined ? "" : `, line ${this.line}`}: ${this.reason}`
  }
}

export const asInvalidFile =
  (path: string) =>
  (cause: unknown): InvalidFile => {
    if (cause instanceof InvalidFile) return cause
    const { code, message } = cause as NodeJS.ErrnoException
    const known: Record<string, string> = { ENOENT: "no such file", EISDIR: "this is a folder, not a file" }
    const reason = code?.startsWith("Z_") ? `the gzip data is damaged or cut short (${message})` : known[code ?? ""]
    return new InvalidFile({ path, reason: reason ?? message })
  }
