import { Effect, Fiber } from "effect"
import { expect, it, vi } from "vitest"
import { nextTurn } from "#sql/read/turns"

it("gives those who wait one pass of the event loop each, in order", async () => {
  const log = []
  let pass = 0
  let counter = setImmediate(function count() {
    pass++
    counter = setImmediate(count)
  })
  const steps = (name) =>
    Effect.replicateEffect(
      Effect.map(nextTurn, () => log.push({ name, pass })),
      3,
    )
  await Effect.runPromise(Effect.forEach(["a", "b", "c"], steps, { concurrency: "unbounded" }))
  clearImmediate(counter)
  expect(log.map(({ name }) => name).join("")).toBe("abcabcabc")
  expect(new Set(log.map(({ pass }) => pass)).size).toBe(9)
})

it("goes on after a waiter is interrupted, or its fake timer is dropped", async () => {
  vi.useFakeTimers({ toFake: ["setImmediate"] })
  const [interrupted, dropped] = [Effect.runFork(nextTurn), Effect.runFork(Effect.as(nextTurn, "late"))]
  vi.useRealTimers()
  await Effect.runPromise(Fiber.interrupt(interrupted))
  expect(await Effect.runPromise(Effect.zipRight(nextTurn, Fiber.join(dropped)))).toBe("late")
})
