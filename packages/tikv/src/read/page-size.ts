export interface Paging {
  /** Rows in the first page. */
  readonly first?: number | undefined
  readonly max?: number | undefined
}

const FIRST_ROWS = 1024
const MAX_ROWS = 100_000
/**
 * Large enough that the cost per call vanishes. Small enough that a scan's pages and its dead buffers together stay below
 * the 64 MiB at which V8 starts a full collection, which 4 MiB do not.
 */
const PAGE_BYTES = 3.5 * 1024 * 1024
const GROWTH = 4

/** Rows to ask for. Pages start small, so that the first rows come soon, and grow until they are large in bytes. */
export class PageSize {
  rows: number
  private readonly max: number

  constructor({ first = FIRST_ROWS, max = MAX_ROWS }: Paging) {
    this.max = Math.max(1, Math.floor(max))
    this.rows = Math.max(1, Math.min(Math.floor(first), this.max))
  }

  /** Learns from a page that was cut off at `rows`. */
  observe(rows: number, bytes: number): void {
    const fitting = Math.floor((rows * PAGE_BYTES) / Math.max(1, bytes))
    const grown = Math.max(this.rows, rows * GROWTH)
    // A step just short of the full size would leave large replies' memory behind that no later page fits in.
    this.rows = Math.max(1, Math.min(this.max, 2 * grown < fitting ? grown : fitting))
  }
}
