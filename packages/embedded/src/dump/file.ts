import { randomUUID } from "node:crypto"
import { createWriteStream, existsSync } from "node:fs"
import { open, realpath, rename, rm, stat } from "node:fs/promises"
import { dirname, join } from "node:path"
import { pipeline } from "node:stream/promises"
import { fileURLToPath } from "node:url"
import { createGzip } from "node:zlib"
import { Effect } from "effect"
import { DumpError } from "../errors.js"
import { asBuffer, type Key, keyBytes } from "../storage/key.js"
import { BadLine, type Dump, type Header, headerLine, pairLine, parseHeader, parsePair } from "./format.js"
import { linesOf } from "./lines.js"

export { DumpError }

const reasons: Readonly<Record<string, string>> = {
  ENOENT: "no such file or directory",
  ENOTDIR: "no such file or directory",
  EISDIR: "it is a directory",
  EACCES: "permission denied",
  ENOSPC: "the disk is full",
  Z_BUF_ERROR: "the gzip data is cut short",
  Z_DATA_ERROR: "the gzip data is damaged",
}

const codeOf = (error: unknown): string => (error instanceof Error && "code" in error ? String(error.code) : "")

const reasonFor = (error: unknown): string =>
  reasons[codeOf(error)] ?? (error instanceof Error ? error.message : String(error))

/** This module runs from the sources, from dist and from a bundle, each at another depth below the package. */
function shippedPath(name: string): string {
  const file = join("data", `${name}.kv.jsonl.gz`)
  let folder = dirname(fileURLToPath(import.meta.url))
  while (!existsSync(join(folder, file)) && folder !== dirname(folder)) folder = dirname(folder)
  return join(folder, file)
}

async function parseFile(path: string, signal: AbortSignal): Promise<Dump> {
  const pairs: Array<readonly [Key, Uint8Array]> = []
  let header: Header | undefined
  let line = 1
  try {
    for await (const lines of linesOf(path, signal)) {
      for (const text of lines) {
        if (text.trim() !== "") {
          if (header === undefined) header = parseHeader(text)
          else pairs.push(inOrder(parsePair(text), pairs.at(-1)))
        }
        line++
      }
    }
  } catch (error) {
    const inText = error instanceof BadLine || codeOf(error).startsWith("Z_")
    throw new DumpError({ path, reason: reasonFor(error), line: inText ? line : undefined })
  }
  if (header === undefined) throw new DumpError({ path, reason: "the file is empty" })
  if (header.keys !== undefined && header.keys !== pairs.length) {
    throw new DumpError({ path, line: 1, reason: `the header counts ${header.keys} keys, but ${pairs.length} follow` })
  }
  return { about: header.about, pairs }
}

function inOrder<Pair extends readonly [Key, unknown]>(pair: Pair, previous: Pair | undefined): Pair {
  if (previous === undefined || previous[0] < pair[0]) return pair
  throw new BadLine(previous[0] === pair[0] ? "the key is repeated" : "the keys are not in ascending order")
}

const readFile = (path: string): Effect.Effect<Dump, DumpError> =>
  Effect.tryPromise({
    try: (signal) => parseFile(path, signal),
    catch: (error) => (error instanceof DumpError ? error : new DumpError({ path, reason: reasonFor(error) })),
  })

const shipped = new Map<string, Dump>()

/** Reads the dump at a path, or one of the two that come with the package: `sample` and `empty`. */
export const readDump = (source: string): Effect.Effect<Dump, DumpError> =>
  Effect.suspend(() => {
    if (source !== "sample" && source !== "empty") return readFile(source)
    const known = shipped.get(source)
    if (known !== undefined) return Effect.succeed(known)
    return Effect.tap(readFile(shippedPath(source)), (dump) => shipped.set(source, dump))
  })

function* textOf(dump: Dump): Generator<string> {
  let block = headerLine(dump)
  for (const [key, value] of dump.pairs) {
    block += pairLine(keyBytes(key), asBuffer(value))
    if (block.length < 2 ** 18) continue
    yield block
    block = ""
  }
  yield block
}

async function replaceFile(path: string, dump: Dump): Promise<void> {
  const target = await realpath(path).catch(() => path)
  const former = await stat(target).catch(() => undefined)
  if (former !== undefined && !former.isFile()) throw new Error("it is not a regular file")
  const temporary = `${target}.${randomUUID()}.tmp`
  try {
    const output = createWriteStream(temporary, { flags: "wx", mode: former?.mode })
    if (/\.(nd)?jsonl?$/i.test(path)) await pipeline(textOf(dump), output)
    else await pipeline(textOf(dump), createGzip({ level: 3 }), output)
    const written = await open(temporary, "r+")
    await written.sync().finally(() => written.close())
    await rename(temporary, target)
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {})
    throw error
  }
}

/** Writes a dump, packed with gzip unless the name ends in `.jsonl`. The file is replaced whole or not at all. */
export const writeDump = (path: string, dump: Dump): Effect.Effect<void, DumpError> =>
  Effect.uninterruptible(
    Effect.tryPromise({
      try: () => replaceFile(path, dump),
      catch: (error) => new DumpError({ path, reason: `cannot be saved: ${reasonFor(error)}` }),
    }),
  )
