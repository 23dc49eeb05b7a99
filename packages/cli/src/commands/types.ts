import { Effect, type Scope } from "effect"
import { schemaText } from "#sql/query/schema-text"
import type { Failure } from "../failure.js"
import { openDestination } from "../output/destination.js"
import { chooseSource, withCluster } from "../source.js"
import type { Invocation } from "../usage/parse.js"

export const typesCommand = ({ operands, flags }: Invocation): Effect.Effect<void, Failure, Scope.Scope> =>
  Effect.gen(function* () {
    const text = yield* withCluster(yield* chooseSource(flags), schemaText(operands))
    const destination = yield* openDestination(flags.output)
    yield* destination.write(text.endsWith("\n") ? text : `${text}\n`)
    yield* destination.keep
  })
