import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { damagedResult } from "../../sql/test/support/damaged.js"
import { makePrinter } from "../src/output/printer.js"
import { FORMATS } from "../src/usage/commands.js"

it.effect.each([...FORMATS])("reports a damaged cell as CorruptData in the format %s", (format) =>
  Effect.gen(function* () {
    const printer = yield* makePrinter({ write: () => Effect.void, isTerminal: false }, { format })
    expect(yield* Effect.flip(printer.result(damagedResult()))).toMatchObject({ _tag: "CorruptData" })
  }),
)
