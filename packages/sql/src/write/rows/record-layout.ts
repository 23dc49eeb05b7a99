// Where things lie in the memory of `kernels/records.ts`. Both it and its caller are compiled with this file.
import { MOST_SMALL_ID } from "#core/codec/row-layout"
import { OVERREACH } from "#core/kernel-layout"

/** Of the input, and of the entries. Well above what a batch of a write takes, unless defaults blow it up. */
export const MOST_BYTES = 2_097_152

// What the kernel tells of the entries, besides their size.
export const LAST_START = 0
export const KEYS_ASCEND = 4

// The words of a column's description. Each place is an address.
export const OFFSETS = 0
export const CELLS = 1
/** 0 if the column has no NULL. */
export const NULLS = 2
export const ID = 3
export const STORES_NULL = 4
export const COLUMN_WORDS = 5

/** The keys are described as a column is. */
export const KEYS = 8
export const COLUMNS = KEYS + 4 * COLUMN_WORDS
export const INPUT = COLUMNS + 4 * COLUMN_WORDS * (MOST_SMALL_ID + 1)
export const OUTPUT = INPUT + MOST_BYTES + OVERREACH
export const MEMORY_BYTES = OUTPUT + MOST_BYTES + OVERREACH

/** In place of a result, if a row needs the large form. */
export const DECLINED = -1
