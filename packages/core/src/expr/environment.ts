import { EvaluationError, Unsupported } from "../errors.js"
import { DateTime } from "../values/date-time.js"
import type { TimeZone } from "../values/time-zone.js"

/** TiDB's default `group_concat_max_len`. */
export const DEFAULT_GROUP_CONCAT_LENGTH = 1024

/** What an expression may depend on besides its row. */
export interface Environment {
  readonly timeZone: TimeZone
  /** When the statement began, in milliseconds since 1970. */
  readonly now?: number | undefined
  /** Gives numbers in [0, 1), for RAND() and UUID(). */
  readonly random?: (() => number) | undefined
  /** Where GROUP_CONCAT cuts its result, in bytes. */
  readonly groupConcatMaxLength?: number | undefined
  /** Set in a statement that writes, where what a SELECT only warns about is an error. */
  readonly strict?: boolean | undefined
  /** Set for what a table's definition computes. TiDB has the code for constants do that, not the code for columns. */
  readonly inDefinition?: boolean | undefined
}

/** Thrown by `noSession`, so that what needs a session is left for one to evaluate. */
export class SessionNeeded extends Error {}

const needSession = (): never => {
  throw new SessionNeeded("The expression depends on the session")
}

/** For building an expression before its session is known. */
export const noSession: Environment = {
  get timeZone(): TimeZone {
    return needSession()
  },
  get now(): number {
    return needSession()
  },
  get strict(): boolean {
    return needSession()
  },
}

export const ErrorCode = {
  wrongArguments: 1210,
  outOfRange: 1264,
  dataTruncated: 1265,
  wrongValue: 1292,
  resultTooLarge: 1301,
  divisionByZero: 1365,
  incorrectValue: 1366,
  dataTooLong: 1406,
  dateOverflow: 1441,
  overflow: 1690,
  invalidJson: 3140,
  cannotConvertText: 3854,
} as const

/** Goes on with `fallback` where TiDB warns, and fails where strict mode makes that warning an error. */
export function warn<A>(env: Environment, fallback: A, message: string, code: number = ErrorCode.wrongValue): A {
  if (env.strict) throw new EvaluationError({ message, code })
  return fallback
}

export function overflow(typeName: string, what: string): never {
  throw new EvaluationError({ message: `${typeName} value is out of range in '${what}'`, code: ErrorCode.overflow })
}

/** The statement's time, in UTC. */
export function utcNow(env: Environment): DateTime {
  if (env.now === undefined) throw new Unsupported({ construct: "the current time in this place" })
  const seconds = Math.floor(env.now / 1000)
  return DateTime.fromEpochSeconds(seconds, Math.floor((env.now - seconds * 1000) * 1000))
}

export const localNow = (env: Environment): DateTime => env.timeZone.fromUtc(utcNow(env))

/** TiDB has two versions of most functions, which differ in a few. This tells whether it runs the one for constants. */
export const actsAsConstant = (args: ReadonlyArray<{ readonly _tag: string }>, env: Environment): boolean =>
  env.inDefinition === true || args.every((arg) => arg._tag === "Literal")
