// Loaded into a worker ahead of tistream, so that a test can act at an exact step of a job. While the folder named in
// this module's query holds a file with the name of a call, the worker does that call's work but keeps the result back,
// and says so with a file CALL.PID.
import { existsSync, writeFileSync } from "node:fs"
import { join } from "node:path"

const RESULT = 6
const HEADER_BYTES = 5

const folder = decodeURIComponent(new URL(import.meta.url).search.slice(1))
const { stdin, stdout } = process
const [emit, write] = [stdin.emit.bind(stdin), stdout.write.bind(stdout)]
let call = "none"

// A listener would start the input flowing before the worker reads it.
stdin.emit = (event, ...rest) => {
  if (event === "data") call = /"op":"(\w+)"/.exec(rest[0].toString("latin1"))?.[1] ?? call
  return emit(event, ...rest)
}

function holdBack(gate) {
  stdout.cork()
  writeFileSync(`${gate}.${process.pid}`, "")
  const watch = setInterval(() => {
    if (existsSync(gate) && !stdin.readableEnded) return
    clearInterval(watch)
    stdout.uncork()
  }, 20)
}

stdout.write = (piece, ...rest) => {
  const isResult = piece.length === HEADER_BYTES && piece[0] === RESULT
  if (isResult && existsSync(join(folder, call))) holdBack(join(folder, call))
  return write(piece, ...rest)
}
