import { formatVector } from "../../values/vector.js"
import { bigintType, doubleType, textType, vectorType } from "../typing.js"
import { sameDimensions } from "./arithmetic.js"
import { define } from "./define.js"
import type { FunctionDefinition, FunctionGroup } from "./definition.js"

/** Adds up in single precision, as TiDB does. */
const sumOfPairs = (a: Float32Array, b: Float32Array, term: (x: number, y: number) => number): number =>
  a.reduce((sum, x, i) => Math.fround(sum + Math.fround(term(x, b[i]!))), 0)

const dot = (a: Float32Array, b: Float32Array): number => sumOfPairs(a, b, (x, y) => x * y)

const distance = (measure: (a: Float32Array, b: Float32Array) => number): FunctionDefinition =>
  define({
    params: ["vector", "vector"],
    returns: doubleType,
    canFail: true,
    run(a, b) {
      sameDimensions(a, b)
      const result = measure(a, b)
      return Number.isNaN(result) ? null : result
    },
  })

export const vectorFunctions: FunctionGroup = {
  vec_dims: define({ params: ["vector"], returns: bigintType, run: (vector) => BigInt(vector.length) }),
  vec_l1_distance: distance((a, b) => sumOfPairs(a, b, (x, y) => Math.abs(x - y))),
  vec_l2_distance: distance((a, b) => Math.sqrt(sumOfPairs(a, b, (x, y) => Math.fround(x - y) ** 2))),
  vec_negative_inner_product: distance((a, b) => -dot(a, b)),
  vec_cosine_distance: distance((a, b) => 1 - Math.max(-1, Math.min(1, dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b))))),
  vec_l2_norm: define({
    params: ["vector"],
    returns: doubleType,
    run: (vector) => Math.sqrt(vector.reduce((sum, x) => sum + x * x, 0)),
  }),
  vec_from_text: define({ params: ["vector"], returns: vectorType, run: (vector) => vector }),
  vec_as_text: define({ params: ["vector"], returns: textType, run: formatVector }),
}
