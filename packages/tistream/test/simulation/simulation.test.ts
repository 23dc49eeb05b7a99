import { expect, it } from "vitest"
import { runSeries } from "./series.js"

it("200 seeds pass, with every kind of fault and with operations that succeed", { timeout: 600_000 }, async () => {
  const failures: Array<string> = []
  const { faults, outcomes } = await runSeries(1, 200, (failure) =>
    failure !== undefined && failures.push(failure) >= 3 ? "stop" : "continue",
  )
  expect(failures).toEqual([])
  expect(Object.keys(faults).filter((kind) => faults[kind] === 0)).toEqual([])
  for (const name of ["read", "slowRead", "staleRead", "transfer", "append", "replace", "insert", "delete", "ddl"]) {
    expect(outcomes[`${name}: ok`], name).toBeGreaterThan(10)
  }
})

it("a seed replays the same run", async () => {
  const run = () => runSeries(1000, 5, () => "continue")
  expect(await run()).toEqual(await run())
})
