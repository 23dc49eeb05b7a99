import { existsSync, readdirSync, readlinkSync } from "node:fs"
import { Sorter } from "#sql/write/sort/sorter"

/** Runs `body` with writes that go through temporary files from a few dozen rows on, not from many megabytes. */
export async function withEarlySpills<A>(body: () => Promise<A>): Promise<A> {
  const { make } = Sorter
  Sorter.make = (directory) => make(directory, { segmentBytes: 2048, segmentsInMemory: 2, filesPerMerge: 3 })
  try {
    return await body()
  } finally {
    Sorter.make = make
  }
}

const descriptors = "/proc/self/fd"

function targetOf(descriptor: string) {
  try {
    return readlinkSync(`${descriptors}/${descriptor}`)
  } catch {
    // The listing includes its own descriptor, which is closed by now.
    return ""
  }
}

/** The files in a folder, and on Linux also those that have lost their name there but are still open. */
export const filesLeftIn = (directory: string) => [
  ...readdirSync(directory),
  ...(existsSync(descriptors) ? readdirSync(descriptors).map(targetOf) : []).filter((path) =>
    path.startsWith(directory),
  ),
]
