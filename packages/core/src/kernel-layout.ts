// What the memory of every kernel must allow for. The kernels are compiled with this file too.

/** Kernels move whole vectors, up to four at a time, and so reach this far beyond what they read and write. */
export const OVERREACH = 64
