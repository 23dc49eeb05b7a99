const logicalBits = 18n

/** How many timestamps fit in one millisecond. */
export const logicalLimit: number = 2 ** Number(logicalBits)

/** Stands for "the latest" in reads, and for "expire it now" in CheckTxnStatus. */
export const latest: bigint = 2n ** 64n - 1n

export const composeTs = (millis: number, logical = 0): bigint => (BigInt(millis) << logicalBits) + BigInt(logical)

export const physicalMillis = (ts: bigint): number => Number(ts >> logicalBits)

export function maxOf(first: bigint, ...rest: ReadonlyArray<bigint>): bigint {
  let greatest = first
  for (const ts of rest) if (ts > greatest) greatest = ts
  return greatest
}

export const minOf = (a: bigint, b: bigint): bigint => -maxOf(-a, -b)
