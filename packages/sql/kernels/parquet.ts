// The loops of the Parquet writer that touch every value, in AssemblyScript. In JavaScript each of their loads has a
// check of its own, and none is wider than a double. `scripts/compile-kernels.mjs` turns this entry into WebAssembly.
export { findBounds } from "./bounds"
export { packIndices, writeIndices, writeNumberIndices } from "./dictionary"
export { writeDates, writeDecimals, writeIntegers, writeTimestamps } from "./numbers"
export { writeStrings } from "./strings"
