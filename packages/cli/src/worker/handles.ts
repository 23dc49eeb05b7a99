import { Effect, ExecutionStrategy, Exit, Scope } from "effect"

export interface Handle {
  readonly handle: number
}

/** What the driver keeps open from one call to the next. The end of the worker releases it all. */
export class Handles<A> {
  readonly #held = new Map<number, { readonly value: A; readonly scope: Scope.CloseableScope }>()
  readonly #worker: Scope.Scope
  #last = 0

  constructor(worker: Scope.Scope) {
    this.#worker = worker
  }

  hold<E>(acquire: Effect.Effect<A, E, Scope.Scope>): Effect.Effect<Handle & { readonly value: A }, E> {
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

  get({ handle }: Handle): Effect.Effect<A> {
    const held = this.#held.get(handle)
    return held === undefined ? Effect.dieMessage(`Handle ${handle} is not open`) : Effect.succeed(held.value)
  }

  release({ handle }: Handle): Effect.Effect<void> {
    const held = this.#held.get(handle)
    this.#held.delete(handle)
    return held === undefined ? Effect.void : Scope.close(held.scope, Exit.void)
  }
}
