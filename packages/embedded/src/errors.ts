import { Data } from "effect"

/** A request that would end a real TiKV process. It is a defect of the client, never a failure to retry. */
export class StorePanic extends Data.TaggedError("StorePanic")<{ readonly reason: string }> {
  override get message(): string {
    return `This request would crash TiKV: ${this.reason}`
  }
}

/** A coprocessor plan or range that TiKV refuses. It reaches the client as `other_error`. */
export class PlanError extends Data.TaggedError("PlanError")<{ readonly message: string }> {}

/** A dump that cannot be read or written. */
export class DumpError extends Data.TaggedError("DumpError")<{
  readonly path: string
  readonly reason: string
  /** Counts from 1, in the uncompressed text. */
  readonly line?: number
}> {
  override get message(): string {
    return `Dump ${this.path}${this.line === undefined ? "" : `, line ${this.line}`}: ${this.reason}`
  }
}

/** The cluster could not be served on a port. */
export class ListenError extends Data.TaggedError("ListenError")<{ readonly port: number; readonly reason: string }> {
  override get message(): string {
    return `Cannot listen on 127.0.0.1:${this.port}: ${this.reason}`
  }
}
