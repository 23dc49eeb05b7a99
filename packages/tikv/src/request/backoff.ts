import { Clock, Context, Effect, Layer, Random } from "effect"
import * as metrics from "../metrics.js"

/** The n-th sleep is min(cap, base × 2ⁿ) ms, or with `jitter` between half of that and all of it. */
interface Policy {
  readonly base: number
  readonly cap: number
  readonly jitter?: true
  /** How many retries go out at once, before the first sleep. */
  readonly free?: number
}

const policies = {
  /** The reply said where to go instead. */
  redirect: { base: 2, cap: 500, free: 8 },
  region: { base: 2, cap: 500 },
  regionStarting: { base: 2, cap: 1000 },
  busy: { base: 2000, cap: 10_000, jitter: true },
  diskFull: { base: 500, cap: 5000 },
  recovery: { base: 100, cap: 10_000, jitter: true },
  witness: { base: 1000, cap: 10_000, jitter: true },
  store: { base: 100, cap: 2000, jitter: true },
  pd: { base: 100, cap: 2000, jitter: true, free: 1 },
  lockCleared: { base: 2, cap: 100, free: 256 },
  readLock: { base: 10, cap: 3000, jitter: true },
  writeLock: { base: 20, cap: 3000, jitter: true },
  conflict: { base: 4, cap: 500, jitter: true },
} as const satisfies Record<string, Policy>

export type PolicyName = keyof typeof policies

/** How long an operation keeps trying after its first failure, in milliseconds. */
const budgets = {
  /** Before PD has ever answered, a wrong address is likelier than an election. */
  firstContact: 4000,
  /** For work that has a fall-back or can be left undone. */
  optional: 3000,
  once: 0,
  pd: 30_000,
  read: 40_000,
  write: 80_000,
  cleanup: 40_000,
} as const

export type BudgetName = keyof typeof budgets

/** An attempt counts for at most this much of a budget. A scan's timeout is longer than its whole budget. */
const MOST_MILLIS_PER_ATTEMPT = 15_000

/** The retries of one operation. */
export class Retries {
  private readonly sleeps = new Map<PolicyName, number>()
  private deadline: number | undefined
  private attemptBegan: number | undefined

  constructor(private readonly budgetMillis: number) {}

  /** For a part of the operation that goes its own way, within the time that is left. */
  fork(): Retries {
    const part = new Retries(this.budgetMillis)
    part.deadline = this.deadline
    part.attemptBegan = this.attemptBegan
    for (const [policy, count] of this.sleeps) part.sleeps.set(policy, count)
    return part
  }

  /** Waits until the next attempt is due, or fails with `error` once the budget is spent. */
  wait<E extends { readonly _tag: string; readonly kind?: string }>(
    name: PolicyName,
    error: E,
    atMostMillis: number = Number.POSITIVE_INFINITY,
  ): Effect.Effect<void, E> {
    return Effect.gen(this, function* () {
      const now = yield* Clock.currentTimeMillis
      this.deadline ??= now + this.budgetMillis
      this.deadline += Math.max(0, now - (this.attemptBegan ?? now) - MOST_MILLIS_PER_ATTEMPT)
      this.attemptBegan = now
      if (now >= this.deadline) return yield* Effect.fail(error)
      metrics.record(metrics.retries, 1, "cause", error.kind ?? error._tag)
      const policy: Policy = policies[name]
      const count = this.sleeps.get(name) ?? 0
      this.sleeps.set(name, count + 1)
      const step = count - (policy.free ?? 0)
      if (step < 0) return
      const full = Math.min(policy.cap, policy.base * 2 ** step)
      const millis = policy.jitter ? yield* Random.nextIntBetween(full / 2, full) : full
      const pause = Math.max(1, Math.min(millis, atMostMillis, this.deadline - now))
      this.attemptBegan = now + pause
      yield* Effect.sleep(pause)
    })
  }
}

/** Decides how long each kind of operation keeps trying. */
export class Backoff extends Context.Tag("tistream/Backoff")<
  Backoff,
  { readonly begin: (budget: BudgetName) => Retries }
>() {
  static readonly layer: Layer.Layer<Backoff> = Layer.succeed(Backoff, {
    begin: (budget) => new Retries(budgets[budget]),
  })
}
