import { Effect, ExecutionStrategy, Exit, Scope } from "effect"

/** What the driver keeps open from one call to the next, such as a snapshot. The worker's end releases it all. */
export class Handles<A> {
  readonly #held = new Map<number, { readonly value: A; readonly scope: Scope.CloseableScope }>()
  readonly #worker: Scope.Scope
  #last = 0

  constructor(worker: Scope.Scope) {
    this.#worker = worker
  }

  hold<B extends A, E, R>(
    acquire: Effect.Effect<B, E, R>,
  ): Effect.Effect<{ readonly handle: number; readonly value: B }, E, Exclude<R, Scope.Scope>> {
    return Effect.flatMap(Scope.fork(this.#worker, ExecutionStrategy.sequential), (scope) =>
      Scope.extend(acquire, scope).pipe(
        Effect.onError((cause) => Scope.close(scope, Exit.failCause(cause))),
        Effect.map((value) => {
          this.#held.set(++this.#last, { value, scope })
          return { handle: this.#last, value }
        }),
      ),
    )
  }

  get(handle: number): Effect.Effect<A> {
    const held = this.#held.get(handle)
    return held === undefined ? Effect.dieMessage(`Handle ${handle} is not open`) : Effect.succeed(held.value)
  }

  release(handle: number): Effect.Effect<void> {
    const held = this.#held.get(handle)
    this.#held.delete(handle)
    return held === undefined ? Effect.void : Scope.close(held.scope, Exit.void)
  }
}
