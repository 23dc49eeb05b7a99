import { Effect, type Scope, Stream } from "effect"
import { type Field, RowChunk } from "#core/chunk/row-chunk"
import { inputConverter } from "#core/convert/input"
import { InvalidValue } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import { InvalidFile } from "../../files/invalid-file.js"
import { openTextFile, type TextFile } from "../../files/text-file.js"
import type { FileScan } from "../../plan/relation.js"
import { outputOf } from "../../plan/traverse.js"
import { catching } from "../../read/attempt.js"
import { distinctNames } from "./names.js"
import { TypeGuess } from "./type-guess.js"

function open(path: string, format: FileScan["format"]): Effect.Effect<TextFile, InvalidFile, Scope.Scope> {
  if (path === "-")
    return Effect.fail(new InvalidFile({ path, reason: "a query reads a file twice, so it needs a real one" }))
  return openTextFile(path, format === "json" ? "json" : /\.tsv(\.gz)?$/i.test(path) ? "tsv" : "csv")
}

/** Reads the whole file, so that no later row can contradict a type. */
export const describeText = (path: string, format: FileScan["format"]): Effect.Effect<Array<Field>, InvalidFile> =>
  Effect.gen(function* () {
    const { names, batches } = yield* open(path, format)
    const guesses = names.map(() => new TypeGuess())
    yield* Stream.runForEach(batches, ({ rows }) =>
      Effect.sync(() => {
        for (const row of rows)
          for (const [at, cell] of row.entries()) if (typeof cell === "string") guesses[at]!.see(cell)
      }),
    )
    return distinctNames(names).map((name, at) => ({ name, type: guesses[at]!.type }))
  }).pipe(Effect.scoped)

export function readTextColumns(scan: FileScan, environment: Environment): Stream.Stream<RowChunk, InvalidFile> {
  const { path, format, columns } = scan
  const changed = (detail: string): InvalidFile =>
    new InvalidFile({ path, reason: `it changed while it was read (${detail})` })
  return Stream.unwrapScoped(
    Effect.map(open(path, format), ({ names, batches }) => {
      const positions = columns.map(({ value }) => distinctNames(names).indexOf(value))
      if (positions.includes(-1)) return Stream.fail(changed("a column is gone"))
      const converters = columns.map(({ column }) => inputConverter(column.type, environment))
      return Stream.mapEffect(batches, ({ rows }) =>
        catching(InvalidValue)(() => {
          const values = converters.map((convert, at) => rows.map((row) => convert(row[positions[at]!])))
          return RowChunk.fromValues(outputOf(scan), values, rows.length)
        }).pipe(Effect.mapError(({ reason }) => changed(reason))),
      )
    }),
  )
}
