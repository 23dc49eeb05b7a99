import { Chunk, Clock, Duration, Effect, Exit, type Fiber, Scheduler, type TestClock } from "effect"

interface Sleeper {
  readonly at: number
  readonly wake: () => void
}

/**
 * A TestClock that is also the scheduler of the fibers that use it. It thus knows when all of them wait, and goes
 * straight to the next wake-up. Effect's own TestClock finds that out with real timers, at some milliseconds a sleep.
 */
export class SimulatedTime implements TestClock.TestClock, Scheduler.Scheduler {
  readonly [Clock.ClockTypeId]: Clock.ClockTypeId = Clock.ClockTypeId
  /** The latest first. Among those due together, the one that fell asleep first wakes first. */
  private readonly sleepers: Array<Sleeper> = []
  private tasks: Array<() => void> = []
  private readonly fibers = new Set<Fiber.RuntimeFiber<unknown, unknown>>()

  constructor(private now: number) {}

  readonly currentTimeMillis = Effect.sync(() => this.now)
  readonly currentTimeNanos = Effect.sync(() => this.unsafeCurrentTimeNanos())
  readonly sleeps = Effect.sync(() => Chunk.fromIterable(this.sleepers.map(({ at }) => at)))
  readonly save = Effect.dieMessage("simulated time cannot be rewound")
  readonly unsafeCurrentTimeMillis = () => this.now
  readonly unsafeCurrentTimeNanos = () => BigInt(Math.round(this.now * 1000)) * 1000n
  readonly adjust = (duration: Duration.DurationInput) => this.sleep(duration)
  readonly setTime = (at: number) => Effect.suspend(() => this.sleep(at - this.now))
  readonly adjustWith =
    (duration: Duration.DurationInput) =>
    <A, E, R>(effect: Effect.Effect<A, E, R>) =>
      Effect.zipLeft(effect, this.sleep(duration), { concurrent: true })

  sleep(duration: Duration.DurationInput) {
    return this.sleepMillis(Duration.toMillis(duration))
  }

  sleepMillis(millis: number) {
    return Effect.async<void>((resume) => {
      const sleeper = { at: this.now + Math.ceil(millis), wake: () => resume(Effect.void) }
      this.sleepers.splice(this.sleepers.findLastIndex(({ at }) => at > sleeper.at) + 1, 0, sleeper)
      return Effect.sync(() => {
        const index = this.sleepers.indexOf(sleeper)
        if (index >= 0) this.sleepers.splice(index, 1)
      })
    })
  }

  /** Time passes and no timer fires, as for a process that is suspended. */
  skip(millis: number) {
    this.now += millis
  }

  readonly shouldYield = Scheduler.defaultShouldYield

  scheduleTask(task: () => void, _priority: number, fiber?: Fiber.RuntimeFiber<unknown, unknown>) {
    this.tasks.push(task)
    if (fiber !== undefined) this.fibers.add(fiber)
  }

  private runTasks() {
    while (this.tasks.length > 0) {
      const tasks = this.tasks
      this.tasks = []
      for (const task of tasks) task()
    }
  }

  /** Lets promises settle, such as those of a lazy import. False if `patience` real milliseconds bring no task. */
  private async awaitTask(patience: number) {
    const deadline = performance.now() + patience
    do await new Promise((resolve) => setImmediate(resolve))
    while (this.tasks.length === 0 && performance.now() < deadline)
    return this.tasks.length > 0
  }

  /** Runs an effect to its end. It fails if the effect hangs, outlasts `limit`, or leaves a fiber behind. */
  async run<A, E>(effect: Effect.Effect<A, E>, limit: Duration.DurationInput): Promise<Exit.Exit<A, E>> {
    const deadline = this.now + Duration.toMillis(limit)
    const main = Effect.runFork(Effect.withClock(effect, this), { scheduler: this })
    for (this.runTasks(); main.unsafePoll() === null; this.runTasks()) {
      if (await this.awaitTask(this.sleepers.length === 0 ? 2000 : 0)) continue
      const sleeper = this.sleepers.pop()
      if (sleeper === undefined) return Exit.die(new Error("Every fiber waits, and none for the clock"))
      if (sleeper.at > deadline) return Exit.die(new Error(`The run does not end within ${Duration.format(limit)}`))
      this.now = Math.max(this.now, sleeper.at)
      sleeper.wake()
    }
    const exit = main.unsafePoll()!
    const left = [...this.fibers].filter((fiber) => fiber.unsafePoll() === null)
    return Exit.isSuccess(exit) && left.length > 0 ? Exit.die(new Error(`${left.length} fibers are left`)) : exit
  }
}
