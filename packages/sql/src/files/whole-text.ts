import { Effect } from "effect"
import { openRaw, peek } from "./bytes.js"
import { type DecodeOptions, decodeText } from "./encoding.js"
import { asInvalidFile, InvalidFile } from "./invalid-file.js"

const MAX_CHARACTERS = 256 * 2 ** 20

/** Reads a whole text file, such as a script, in any encoding. "-" is standard input. */
export const readText = (path: string, options: DecodeOptions = {}): Effect.Effect<string, InvalidFile> =>
  Effect.acquireUseRelease(
    Effect.try({ try: () => openRaw(path), catch: asInvalidFile(path) }),
    (raw) =>
      Effect.tryPromise({
        try: async () => {
          const { head, complete } = await peek(decodeText(path, await raw.content(), options), MAX_CHARACTERS)
          if (!complete) throw new InvalidFile({ path, reason: `it is longer than ${MAX_CHARACTERS / 2 ** 20} MiB` })
          return head.join("")
        },
        catch: asInvalidFile(path),
      }),
    ({ stream }) => Effect.sync(() => stream.destroy()),
  )
