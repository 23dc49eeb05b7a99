import { Effect } from "effect"
import { canStrike, type Fault, type MethodName, type SeenCall } from "./fault.js"

/** Which calls a fault strikes. */
export interface Injection {
  readonly fault: Fault
  /** Default: any call on which the fault can happen. */
  readonly method?: MethodName | ReadonlyArray<MethodName>
  readonly when?: (call: SeenCall) => boolean
  /** How many matching calls pass first. Default 0. */
  readonly skip?: number
  /** How many it strikes. Default 1; `Infinity` lasts until `heal`. */
  readonly times?: number
}

/** Draws a fault for a call, or none. */
export type FaultSource = (call: SeenCall) => Effect.Effect<Fault | undefined>

interface Pending {
  readonly injection: Injection
  skip: number
  times: number
}

function matches({ fault, method, when }: Injection, call: SeenCall): boolean {
  const methods = typeof method === "string" ? [method] : method
  return (methods?.includes(call.method) ?? true) && canStrike(fault, call) && (when?.(call) ?? true)
}

/** Decides which fault, if any, strikes each call: scripted ones first, in the order given, then a drawn one. */
export class Injector {
  private pending: Array<Pending> = []
  source: FaultSource | undefined
  readonly fired: Record<string, number> = {}

  add(injection: Injection): void {
    const times = injection.times ?? 1
    if (times > 0) this.pending.push({ injection, skip: injection.skip ?? 0, times })
  }

  clear(): void {
    this.pending = []
    this.source = undefined
  }

  count(name: string): void {
    this.fired[name] = (this.fired[name] ?? 0) + 1
  }

  faultFor(call: SeenCall): Effect.Effect<Fault | undefined> {
    const matching = this.pending.filter(({ injection }) => matches(injection, call))
    const due = matching.find(({ skip }) => skip <= 0)
    for (const waiting of matching) waiting.skip--
    if (due === undefined) return this.source?.(call) ?? Effect.succeed(undefined)
    if (--due.times === 0) this.pending = this.pending.filter((other) => other !== due)
    return Effect.succeed(due.injection.fault)
  }
}
