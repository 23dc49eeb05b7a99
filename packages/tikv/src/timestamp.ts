// A timestamp is PD's clock in milliseconds, shifted left past an 18-bit counter.
const LOGICAL_BITS = 18n

export const MAX_TIMESTAMP: bigint = 2n ** 64n - 1n

/** The first timestamp of a millisecond since the epoch. */
export const timestampAt = (epochMillis: number | bigint): bigint => BigInt(epochMillis) << LOGICAL_BITS

/** The millisecond since the epoch in which a timestamp was issued. */
export const millisOf = (ts: bigint): number => Number(ts >> LOGICAL_BITS)

export const showTimestamp = (ts: bigint): string => new Date(millisOf(ts)).toJSON() ?? String(ts)
