import { plainFloat } from "./float-text.js"
import { JsonUnsigned } from "./json-node.js"
import { parseJson } from "./json-text.js"

export const MAX_VECTOR_DIMENSIONS = 16_383

export const formatVector = (vector: Float32Array): string => `[${Array.from(vector, plainFloat).join(",")}]`

/** Reads `[1,2.5]`. Gives undefined unless every element is a number that a 32-bit float can hold. */
export function parseVector(text: string): Float32Array | undefined {
  const items = parseJson(text)
  if (!Array.isArray(items) || items.length > MAX_VECTOR_DIMENSIONS) return undefined
  const vector = Float32Array.from(items, (item) => {
    if (item instanceof JsonUnsigned) return Number(item.value)
    return typeof item === "number" || typeof item === "bigint" ? Number(item) : Number.NaN
  })
  return vector.every(Number.isFinite) ? vector : undefined
}

export function compareVectors(a: Float32Array, b: Float32Array): number {
  for (let i = 0; i < a.length && i < b.length; i++) if (a[i] !== b[i]) return a[i]! < b[i]! ? -1 : 1
  return Math.sign(a.length - b.length)
}
