// A plan as text, for a process that runs the same version.
import { asBuffer } from "#core/codec/bytes"
import { CorruptData } from "#core/errors"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { Json } from "#core/values/json"
import { TimeZone } from "#core/values/time-zone"
import type { ReadPlan } from "./read-plan.js"

const FORMAT_VERSION = 1

const base64 = (bytes: Uint8Array): string => asBuffer(bytes).toString("base64")

/** What JSON has no form for, as a kind and a text. */
function tagged(value: unknown): readonly [kind: string, text: string] | undefined {
  if (typeof value === "bigint") return ["bigint", String(value)]
  if (typeof value === "number") return Object.is(value, -0) ? ["number", "-0"] : undefined
  if (value instanceof Uint8Array) return ["bytes", base64(value)]
  if (value instanceof Float32Array) return ["vector", value.join()]
  if (value instanceof Decimal) return ["decimal", `${value.coefficient},${value.scale},${value.displayScale}`]
  if (value instanceof DateTime) return ["time", String(value.toPacked())]
  if (value instanceof Json) return ["json", base64(value.bytes)]
  return value instanceof TimeZone ? ["zone", value.name] : undefined
}

const READERS: Readonly<Record<string, (text: string) => unknown>> = {
  bigint: BigInt,
  number: Number,
  bytes: (text) => Buffer.from(text, "base64"),
  vector: (text) => Float32Array.from(text === "" ? [] : text.split(","), Number),
  decimal(text) {
    const [coefficient, scale, displayScale] = text.split(",")
    return Decimal.of(BigInt(coefficient!), Number(scale), Number(displayScale))
  },
  time: (text) => DateTime.fromPacked(BigInt(text)),
  json: (text) => new Json(Buffer.from(text, "base64")),
  zone: (text) => TimeZone.parse(text),
}

export const encodePlan = (plan: ReadPlan): string =>
  JSON.stringify({ version: FORMAT_VERSION, plan }, function (this: Record<string, unknown>, key, converted: unknown) {
    const special = tagged(this[key])
    return special === undefined ? converted : { $: special }
  })

/** Throws `CorruptData`. */
export function decodePlan(text: string): ReadPlan {
  let parsed: { readonly version?: unknown; readonly plan: ReadPlan }
  try {
    parsed = JSON.parse(text, (_, value) => (value?.$ === undefined ? value : READERS[value.$[0]]!(value.$[1])))
  } catch {
    throw new CorruptData({ message: "The text is not an encoded plan" })
  }
  if (parsed?.version === FORMAT_VERSION) return parsed.plan
  throw new CorruptData({
    message: `The plan has format ${parsed?.version}, not ${FORMAT_VERSION}: both sides must run the same tistream`,
  })
}
