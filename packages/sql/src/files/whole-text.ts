import { Effect } from "effect"
import { attemptRead, openBytes, peek } from "./bytes.js"
import { type DecodeOptions, decodeText } from "./encoding.js"
import { InvalidFile } from "./invalid-file.js"

const MAX_CHARACTERS = 256 * 2 ** 20

/** Reads a whole text file, such as a script, in any encoding. "-" is standard input. */
export const readText = (path: string, options: DecodeOptions = {}): Effect.Effect<string, InvalidFile> =>
  Effect.gen(function* () {
    const bytes = yield* openBytes(path)
    const { head, complete } = yield* attemptRead(path, () => peek(decodeText(path, bytes, options), MAX_CHARACTERS))
    if (!complete) return yield* new InvalidFile({ path, reason: `it is longer than ${MAX_CHARACTERS / 2 ** 20} MiB` })
    return head.join("")
  }).pipe(Effect.scoped)
