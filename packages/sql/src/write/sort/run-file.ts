import { close, closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from "node:fs"
import { join } from "node:path"
import { SpillFailed } from "../errors.js"
import { Block } from "./block.js"
import type { Run } from "./merge.js"

type Transfer = (descriptor: number, bytes: Uint8Array, offset: number, length: number, position: number) => number

/** A run on disk. The file loses its name as soon as it is open, so even a killed process leaves nothing behind. */
export class RunFile implements Run {
  private descriptor: number | undefined
  /** Where each block starts, and then where the last ends. */
  private readonly offsets = [0]
  /** Where in each block its last entry starts. */
  private readonly lasts: Array<number> = []

  constructor(private readonly directory: string) {
    this.descriptor = this.guarded(() => {
      const folder = mkdtempSync(join(directory, "tistream-sort-"))
      try {
        return openSync(join(folder, "run"), "wx+", 0o600)
      } finally {
        rmSync(folder, { recursive: true, force: true })
      }
    })
  }

  private guarded<A>(io: () => A): A {
    try {
      return io()
    } catch (error) {
      throw new SpillFailed({ directory: this.directory, reason: (error as Error).message })
    }
  }

  /** Repeats a read or write, which may move only a part of the bytes. */
  private transfer(move: Transfer, bytes: Uint8Array, position: number): void {
    this.guarded(() => {
      for (let done = 0; done < bytes.length; ) {
        if (this.descriptor === undefined) throw new Error("the transaction's scope has closed")
        const moved = move(this.descriptor, bytes, done, bytes.length - done, position + done)
        if (moved === 0) throw new Error("the file ends early")
        done += moved
      }
    })
  }

  get blocks(): number {
    return this.offsets.length - 1
  }

  get size(): number {
    return this.offsets.at(-1)!
  }

  append(block: Uint8Array, last: number): void {
    const start = this.size
    this.transfer(writeSync, block, start)
    this.offsets.push(start + block.length)
    this.lasts.push(last)
  }

  block(index: number): Block | undefined {
    if (index >= this.blocks) return undefined
    const bytes = Buffer.allocUnsafe(this.offsets[index + 1]! - this.offsets[index]!)
    this.transfer(readSync, bytes, this.offsets[index]!)
    return new Block(bytes, this.lasts[index])
  }

  /** Closing a nameless file waits until its space is freed. Nothing depends on that, and a failure loses nothing. */
  close({ inBackground }: { readonly inBackground: boolean }): void {
    const { descriptor } = this
    if (descriptor === undefined) return
    this.descriptor = undefined
    if (inBackground) close(descriptor, () => undefined)
    else closeSync(descriptor)
  }
}
