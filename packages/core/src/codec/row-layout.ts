// The header of a row of format 2. A kernel is compiled with this file too.

export const ROW_FORMAT_2 = 128
/** Ids and offsets take four bytes each, rather than one and two. */
export const ROW_IS_LARGE = 1
export const ROW_HEADER_SIZE = 6
/** A row with a greater id, or with more bytes of cells, is large. */
export const MOST_SMALL_ID = 0xff
export const MOST_SMALL_BYTES = 0xffff
