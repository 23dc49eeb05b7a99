// Where an entry's fields lie, each in little-endian order. A kernel is compiled with this file too.

export const VALUE_SIZE = 0
export const KEY_SIZE = 4
export const TABLE = 6
export const KIND = 8
export const SEQUENCE_HIGH = 10
export const SEQUENCE_LOW = 12
/** The key follows the header, and the value the key. */
export const HEADER = 16
