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

export const leavesLock = (op: Mutation["op"]): boolean => op !== "checkNotExists"

export const hasValue = (op: Mutation["op"]): boolean => op === "put" || op === "insert"

/** Why a store would refuse such a mutation, if it would. */
export function findProblem(op: Mutation["op"], keySize: number, valueSize: number): string | undefined {
  if (keySize === 0 || keySize > MAX_KEY_BYTES) return `it has ${keySize} bytes; keys have 1 to ${MAX_KEY_BYTES}`
  if (!hasValue(op))
    return op === "delete" || op === "lock" || op === "checkNotExists" ? undefined : `${op} is not an operation`
  if (valueSize === 0) return "its value is empty"
  return valueSize > MAX_VALUE_BYTES ? `its value has ${valueSize} bytes, over the limit of 120 MiB` : undefined
}

export function checkMutation({ op, key, value }: Mutation): InvalidMutation | undefined {
  const reason = findProblem(op, key.length, value?.length ?? 0)
  return reason === undefined ? undefined : new InvalidMutation({ key, reason })
}
