/** What reads have cost so far. */
export interface ReadFigures {
  readonly requests: number
  readonly keysScanned: number
  readonly rowsReceived: number
  readonly bytesReceived: number
}

/** Counts as reads go on. Whatever it counts, its parent counts too. */
export class ReadStats implements ReadFigures {
  requests = 0
  keysScanned = 0
  rowsReceived = 0
  bytesReceived = 0
  readonly #parent: ReadStats | undefined

  constructor(parent?: ReadStats) {
    this.#parent = parent
  }

  add(figures: ReadFigures): void {
    this.requests += figures.requests
    this.keysScanned += figures.keysScanned
    this.rowsReceived += figures.rowsReceived
    this.bytesReceived += figures.bytesReceived
    this.#parent?.add(figures)
  }
}
