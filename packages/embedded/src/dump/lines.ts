import { open } from "node:fs/promises"
import { pipeline, Readable } from "node:stream"
import { TextDecoder } from "node:util"
import { createGunzip } from "node:zlib"
import { BadLine } from "./format.js"

/** Far above a line for the largest value that TiKV stores, and below the longest string of JavaScript. */
const longestLine = 256 * 2 ** 20

/** The bytes of a file, unpacked if they start as gzip does. It may be a pipe, so it is read only once. */
async function* contentOf(path: string, signal: AbortSignal): AsyncGenerator<Buffer> {
  const file = await open(path)
  const blocks: AsyncIterableIterator<Buffer> = file.createReadStream({ signal })[Symbol.asyncIterator]()
  try {
    const first = await blocks.next()
    if (first.done) return
    const whole = (async function* () {
      yield first.value
      yield* blocks
    })()
    const packed = first.value[0] === 0x1f && first.value[1] === 0x8b
    yield* packed ? pipeline(Readable.from(whole), createGunzip({ chunkSize: 2 ** 18 }), () => {}) : whole
  } finally {
    await blocks.return?.()
  }
}

/** UTF-16 shows in its byte-order mark, or in the zero byte beside the opening brace. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first === 0x7b && second === 0)) return "utf-16le"
  if ((first === 0xfe && second === 0xff) || (first === 0 && second === 0x7b)) return "utf-16be"
  return "utf-8"
}

/** The lines of a text file, a block at a time, whatever its line ends. */
export async function* linesOf(path: string, signal: AbortSignal): AsyncGenerator<ReadonlyArray<string>> {
  let decoder: TextDecoder | undefined
  let rest = ""
  let endedInReturn = false
  for await (const block of contentOf(path, signal)) {
    decoder ??= new TextDecoder(encodingOf(block))
    const text: string = decoder.decode(block, { stream: true })
    const lines = (endedInReturn && text.startsWith("\n") ? text.slice(1) : text).split(/\r*\n|\r/)
    endedInReturn = text.endsWith("\r")
    lines[0] = rest + lines[0]
    rest = lines.pop()!
    yield lines
    if (rest.length > longestLine) throw new BadLine("the line is longer than 256 MiB")
  }
  yield [rest + (decoder?.decode() ?? "")]
}
