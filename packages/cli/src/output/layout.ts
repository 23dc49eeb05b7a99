import type { RowChunk } from "#core/chunk/row-chunk"

/** Lays one result out as text, a chunk at a time. It may hold rows back, and must give them in `end`. */
export interface Layout {
  readonly rows: (chunk: RowChunk) => string
  readonly end: () => string
}
