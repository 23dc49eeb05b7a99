import { isIPv6 } from "node:net"
import { Duration, Option, Predicate, Redacted } from "effect"

/** How one sort of setting is read, from text or from a typed option alike. */
export interface Kind<A> {
  /** Completes "must be …". */
  readonly allowed: string
  /** Gives undefined for input that is not allowed. */
  readonly read: (input: unknown) => A | undefined
  readonly secret?: true
  /** Empty text leaves the setting without a value. */
  readonly mayBeEmpty?: true
}

/** Spark's SET has no other way to take a value back, and TiSpark's manual gives it as the default of these. */
export const orEmpty = <A>(kind: Kind<A>): Kind<A> => ({ ...kind, mayBeEmpty: true })

export const text: Kind<string> = {
  allowed: "text",
  read: (input) => (typeof input === "string" ? input : undefined),
}

export const secret: Kind<Redacted.Redacted> = {
  allowed: "text",
  secret: true,
  read: (input) => {
    const value = text.read(Redacted.isRedacted(input) ? Redacted.value(input) : input)
    return value === undefined ? undefined : Redacted.make(value)
  },
}

const words = (input: unknown): string => (typeof input === "object" ? "" : String(input).trim().toLowerCase())

export const flag: Kind<boolean> = {
  allowed: "true or false",
  read: (input) => (words(input) === "true" ? true : words(input) === "false" ? false : undefined),
}

export const integer = (least: number, most: number = Number.MAX_SAFE_INTEGER): Kind<number> => ({
  allowed: `a whole number from ${least}${most === Number.MAX_SAFE_INTEGER ? "" : ` to ${most}`}`,
  read: (input) => {
    const value = /^\d+$/.test(words(input)) ? Number(words(input)) : Number.NaN
    return value >= least && value <= most ? value : undefined
  },
})

/** Units are powers of 1024 however they are spelt, as in Spark. */
export const bytes = (least: number): Kind<number> => ({
  allowed: `a size${least > 0 ? ` from ${least} bytes` : ""}, such as 1048576, 64MiB or 2g`,
  read: (input) => {
    const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/.exec(words(input))
    if (match === null) return undefined
    const value = Math.round(Number(match[1]) * 1024 ** " kmgt".indexOf(match[2] ?? " "))
    return value >= least && Number.isSafeInteger(value) ? value : undefined
  },
})

const unitMillis: Readonly<Record<string, number>> = { ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 36e5, d: 864e5 }

/** As text, a bare number counts seconds, as in TiSpark; as a typed option it counts milliseconds, as in Effect. */
export const durationOrZero: Kind<Duration.Duration> = {
  allowed: "a time, such as 30 (seconds), 500ms, 10s, 5m or 2h",
  read: (input) => {
    const match = typeof input === "string" ? /^(\d+(?:\.\d+)?) ?(ms|s|m|min|h|d)?$/.exec(words(input)) : null
    const value = match
      ? Duration.millis(Number(match[1]) * unitMillis[match[2] ?? "s"]!)
      : Option.getOrUndefined(Duration.decodeUnknown(input))
    return value !== undefined && Duration.isFinite(value) ? value : undefined
  },
}

export const duration: Kind<Duration.Duration> = {
  allowed: "a positive time, such as 30 (seconds), 500ms, 10s, 5m or 2h",
  read: (input) => {
    const value = durationOrZero.read(input)
    return value === undefined || Duration.isZero(value) ? undefined : value
  },
}

export const oneOf = <const A extends string>(...choices: ReadonlyArray<A>): Kind<A> => ({
  allowed: `one of ${choices.join(", ")}`,
  read: (input) => choices.find((choice) => choice === words(input)),
})

const pieces = (input: string, separator: string): Array<string> =>
  input
    .split(separator)
    .map((piece) => piece.trim())
    .filter((piece) => piece !== "")

export const listOf = <A>(item: Kind<A>, least = 0): Kind<ReadonlyArray<A>> => ({
  allowed: `a comma-separated list${least > 0 ? " that is not empty" : ""}, each ${item.allowed}`,
  read: (input) => {
    const given: unknown = typeof input === "string" ? pieces(input, ",") : input
    if (!Array.isArray(given) || given.length < least) return undefined
    const items = given.map(item.read)
    return items.every(Predicate.isNotUndefined) ? items : undefined
  },
})

export const functionName: Kind<string> = {
  allowed: "a function's name",
  read: (input) => text.read(input)?.toLowerCase(),
}

export const address: Kind<string> = {
  allowed: "host:port (an IPv6 host in brackets)",
  read: (input) => {
    const match = /^(?:https?:\/\/)?((?:\[([^\]]+)\]|[\w.-]+):(\d{1,5}))\/?$/.exec(text.read(input)?.trim() ?? "")
    if (match === null || (match[2] !== undefined && !isIPv6(match[2]))) return undefined
    return Number(match[3]) >= 1 && Number(match[3]) <= 65535 ? match[1] : undefined
  },
}

export const timeZone: Kind<string> = {
  allowed: "a zone name such as UTC or Asia/Shanghai, or an offset such as +08:00",
  read: (input) => {
    const name = text.read(input)?.trim()
    if (name === undefined) return undefined
    if (/^[+-]/.test(name)) return /^[+-](?:(?:0?\d|1[0-3]):[0-5]\d|14:00)$/.test(name) ? name : undefined
    try {
      new Intl.DateTimeFormat("en", { timeZone: name })
      return name
    } catch {
      return undefined
    }
  },
}

const pairs = (allowed: string, separator: string, pair: RegExp): Kind<Readonly<Record<string, string>>> => ({
  allowed,
  read: (input) => {
    if (Predicate.isRecord(input)) {
      const entries = Object.entries(input)
      const areText = entries.every((entry): entry is [string, string] => typeof entry[1] === "string")
      return areText ? Object.fromEntries(entries) : undefined
    }
    if (typeof input !== "string") return undefined
    const matches = pieces(input, separator).map((piece) => pair.exec(piece))
    return matches.every(Predicate.isNotNull)
      ? Object.fromEntries(matches.map((match) => match.slice(1).flatMap((part) => part?.trim() ?? [])))
      : undefined
  },
})

export const labels: Kind<Readonly<Record<string, string>>> = pairs("key=value,key=value", ",", /^([^=]+)=([^=]+)$/)

const HOST = /\[[\da-fA-F:.]+\]|[\w.-]+/.source
const ENDPOINT = `(?:${HOST})(?::\\d+)?`

export const hostPairs: Kind<Readonly<Record<string, string>>> = pairs(
  "inner:outer;inner:outer, or inner:port=outer:port (IPv6 hosts in brackets)",
  ";",
  new RegExp(`^(?:(${HOST}) ?: ?(${HOST})|(${ENDPOINT}) ?= ?(${ENDPOINT}))$`),
)
