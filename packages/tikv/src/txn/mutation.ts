import { compareBytes } from "#core/codec/bytes"
import { InvalidMutation } from "../errors.js"

/** One change to one key. */
export interface Mutation {
  /**
   * `insert` is a `put` that fails with `KeyExists` on a live key, and `checkNotExists` is that check alone.
   * `lock` changes nothing, but conflicts with other writers of the key.
   */
  readonly op: "put" | "delete" | "insert" | "lock" | "checkNotExists"
  readonly key: Uint8Array
  /** For `put` and `insert`. */
  readonly value?: Uint8Array | undefined
}

/** TiKV takes 8192 bytes in its own encoding. */
export const MAX_KEY_BYTES = 7279
/** The most that TiDB can be set to take. A store refuses more than its raft entry size, 8 MiB by default. */
const MAX_VALUE_BYTES: number = 120 * 1024 * 1024

export const leavesLock = (mutation: Mutation): boolean => mutation.op !== "checkNotExists"

function findProblem({ op, key, value }: Mutation, previousKey: Uint8Array | undefined): string | undefined {
  if (key.length === 0 || key.length > MAX_KEY_BYTES)
    return `it has ${key.length} bytes; keys have 1 to ${MAX_KEY_BYTES}`
  if (previousKey !== undefined && compareBytes(previousKey, key) >= 0) return "keys must ascend, and not repeat"
  switch (op) {
    case "put":
    case "insert":
      if (!value?.length) return "its value is empty"
      return value.length > MAX_VALUE_BYTES
        ? `its value has ${value.length} bytes, over the limit of 120 MiB`
        : undefined
    case "delete":
    case "lock":
    case "checkNotExists":
      return undefined
    default:
      return `${op} is not an operation`
  }
}

export function checkMutation(mutation: Mutation, previousKey?: Uint8Array): InvalidMutation | undefined {
  const reason = findProblem(mutation, previousKey)
  return reason === undefined ? undefined : new InvalidMutation({ key: mutation.key, reason })
}
