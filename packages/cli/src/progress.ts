import { SingleBar } from "cli-progress"
import { Effect, type Scope } from "effect"

export interface Status {
  readonly text: string
  /** From 0 to 1, when the end is known. */
  readonly fraction?: number | undefined
}

/** Shows `status` on the terminal from one second on, until the scope closes. Off a terminal it shows nothing. */
export const showProgress = (status: () => Status | undefined): Effect.Effect<void, never, Scope.Scope> =>
  Effect.gen(function* () {
    if (!process.stderr.isTTY) return
    const bar = new SingleBar({
      stream: process.stderr,
      clearOnComplete: true,
      linewrap: true,
      format: (_, { progress }, { text, fraction }: Status) => {
        const filled = Math.round(progress * 20)
        const gauge = `[${"#".repeat(filled).padEnd(20, "-")}] ${Math.floor(progress * 100)}% `
        return `${fraction === undefined ? "" : gauge}${text}`.slice(0, (process.stderr.columns || 80) - 1)
      },
    })
    let shown = false
    const hide = (): void => {
      if (shown) bar.stop()
      shown = false
    }
    const draw = (): void => {
      const now = status()
      if (now === undefined) {
        hide()
        return
      }
      const payload = { text: now.text, fraction: now.fraction }
      if (shown) bar.update(now.fraction ?? 0, payload)
      else bar.start(1, now.fraction ?? 0, payload)
      shown = true
    }
    yield* Effect.addFinalizer(() => Effect.sync(hide))
    const redraw = Effect.forever(Effect.zipRight(Effect.sync(draw), Effect.sleep("200 millis")))
    yield* Effect.forkScoped(Effect.delay(redraw, "1 second"))
  })
