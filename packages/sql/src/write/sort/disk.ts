// The system calls on sort files.
import * as fs from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { Effect } from "effect"

/** Gives the number of bytes that it moved, which may be fewer than asked. */
export type Transfer = (descriptor: number, bytes: Uint8Array, position: number) => Promise<number>

export interface Disk {
  /** The file loses its name as soon as it is open, so even a killed process leaves no data behind. */
  readonly create: (directory: string) => Promise<number>
  readonly read: Transfer
  readonly write: Transfer
  /** Closing waits until the file's space is freed. Nothing depends on that, and a failure loses nothing. */
  readonly close: (descriptor: number) => void
}

const FOLDER = "tistream-sort-"
const FILE = "run"
const WHOLE = { recursive: true, force: true }

const [open, read, write] = [promisify(fs.open), promisify(fs.read), promisify(fs.write)]

const onThreadPool: Disk = {
  async create(directory) {
    const folder = await fs.promises.mkdtemp(join(directory, FOLDER))
    return open(join(folder, FILE), "wx+", 0o600).finally(() => fs.promises.rm(folder, WHOLE))
  },
  read: async (descriptor, bytes, position) => (await read(descriptor, bytes, 0, bytes.length, position)).bytesRead,
  write: async (descriptor, bytes, position) =>
    (await write(descriptor, bytes, 0, bytes.length, position)).bytesWritten,
  close: (descriptor) => fs.close(descriptor, () => undefined),
}

const atOnce: Disk = {
  async create(directory) {
    const folder = fs.mkdtempSync(join(directory, FOLDER))
    try {
      return fs.openSync(join(folder, FILE), "wx+", 0o600)
    } finally {
      fs.rmSync(folder, WHOLE)
    }
  },
  read: async (descriptor, bytes, position) => fs.readSync(descriptor, bytes, 0, bytes.length, position),
  write: async (descriptor, bytes, position) => fs.writeSync(descriptor, bytes, 0, bytes.length, position),
  close: (descriptor) => fs.closeSync(descriptor),
}

/** A TestClock would run on while the thread pool works, and a seed would no longer repeat a run. So there, calls block. */
export const currentDisk: Effect.Effect<Disk> = Effect.clockWith((clock) =>
  Effect.succeed("adjust" in clock ? atOnce : onThreadPool),
)
