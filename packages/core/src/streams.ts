// `Stream.unwrap` and its kin run the inner stream in an executor of its own, which every element then has to pass.
// These run it in line, which matters to a scan: its pages pass five of them, in code that V8 has not yet optimized.
import { Channel, type Effect, Scope, Stream } from "effect"

/** As `Stream.unwrap`. */
export const unwrap = <A, E, R, StartError, StartServices>(
  start: Effect.Effect<Stream.Stream<A, E, R>, StartError, StartServices>,
): Stream.Stream<A, E | StartError, R | StartServices> =>
  Stream.fromChannel(Channel.flatMap(Channel.fromEffect(start), Stream.toChannel))

/** As `Stream.unwrapScoped`, but the scope outlasts the stream's own finalizers after a failure too. */
export const unwrapScoped = <A, E, R, StartError, StartServices>(
  start: Effect.Effect<Stream.Stream<A, E, R>, StartError, StartServices>,
): Stream.Stream<A, E | StartError, R | Exclude<StartServices, Scope.Scope>> =>
  Stream.fromChannel(
    Channel.acquireUseRelease(
      Scope.make(),
      (scope) => Stream.toChannel(unwrap(Scope.extend(start, scope))),
      Scope.close,
    ),
  )
