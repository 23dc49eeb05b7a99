// Where things lie in the memory of the kernels. Both they and their caller are compiled with this file.
import { OVERREACH } from "#core/kernel-layout"

/** A kernel works on a slice of up to these sizes, which stays in the processor's cache. */
export const SLICE_ROWS = 4096
export const SLICE_BYTES = 262_144

/** The slice's bits, from the byte that holds the first of them. */
export const VALIDITY = 0
/** As in the column, so the first need not be 0. */
export const OFFSETS = 1024
export const INPUT = OFFSETS + 8 * SLICE_ROWS + OVERREACH
export const OUTPUT = INPUT + SLICE_BYTES + OVERREACH
/** The dictionaries follow one another from here on. */
export const DICTIONARIES = OUTPUT + SLICE_BYTES + 4 * SLICE_ROWS + OVERREACH

/** Up to these sizes, a dictionary stays in the processor's cache. */
export const MOST_ENTRIES = 4096
export const MOST_ENTRY_BYTES = 262_144
export const SLOT_BITS = 14
export const MARK_BYTES = 24

// The parts of a dictionary, from its start. One that has only zeros before `MARKS` is empty.
export const ENTRY_COUNT = 0
export const ENTRIES_SIZE = 4
/** By hash, an entry's index plus one, in 16 bits. */
export const SLOTS = 64
/** For each string, its first 16 bytes, its size and its address. */
export const MARKS = SLOTS + (2 << SLOT_BITS)
/** In plain form, as the dictionary's own page holds them. */
export const ENTRIES = MARKS + MARK_BYTES * MOST_ENTRIES
export const DICTIONARY_BYTES = ENTRIES + MOST_ENTRY_BYTES

/** In place of a kernel's first bit of validity. */
export const NO_NULLS = -1
/** In place of a result, from a dictionary that has no room for a value. */
export const FULL = -1
/** In place of a result, from a kernel that has met an unusual cell. */
export const DECLINED = -1
