// Where things lie in the memory of `kernels/join.ts`. Both it and its caller are compiled with this file.
import { OVERREACH } from "../kernel-layout.js"

export const MOST_PIECES = 4096
export const MOST_COLUMNS = 8192
/** From the start of the first piece of a chunk to the end of the last. V8 counts twice this towards its next full collection. */
export const MOST_BYTES = 1_048_576

// The words of a column's record. The caller gives the first, and the places in the others count from `OUTPUT`.
export const WIDTH = 0
export const NULL_COUNT = 1
export const VALIDITY_START = 2
export const OFFSETS_START = 3
export const DATA_START = 4
export const DATA_END = 5
export const COLUMN_WORDS = 6

export const COLUMNS = 0
/** Two words for each piece, with its start and its end from `INPUT` on. */
export const PIECE_BOUNDS = COLUMNS + 4 * COLUMN_WORDS * MOST_COLUMNS
/** The kernel's own notes, of four words for each piece. */
export const PIECES = PIECE_BOUNDS + 8 * MOST_PIECES
export const INPUT = PIECES + 16 * MOST_PIECES
export const OUTPUT = INPUT + MOST_BYTES + OVERREACH
/** A row takes four bytes at least and may gain a bit of validity, and each part of a column may gain padding. */
export const MEMORY_BYTES = OUTPUT + MOST_BYTES + (MOST_BYTES >> 5) + 32 * MOST_COLUMNS + OVERREACH

/** In place of a result. */
export const DAMAGED = -1
