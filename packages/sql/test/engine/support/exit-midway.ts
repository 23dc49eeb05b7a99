// Exits while DuckDB is at work on a query that would never end. The argument is the folder to spill in.
import { Effect } from "effect"
import { Database } from "../../../src/engine/duckdb/database.js"

await Effect.gen(function* () {
  const database = yield* Database.open({ memoryLimit: 2 ** 28, tempDirectory: process.argv[2] })
  setTimeout(() => process.exit(7), 100)
  yield* database.execute("SELECT count(*) FROM range(1000000000000000) WHERE random() < 0")
}).pipe(Effect.scoped, Effect.runPromise)
