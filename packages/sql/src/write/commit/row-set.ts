/** A set of row numbers, at one bit each. */
export class RowSet {
  size = 0
  private bits = new Uint8Array(0)

  has(row: number): boolean {
    return this.size > 0 && ((this.bits[Math.floor(row / 8)] ?? 0) & (1 << (row % 8))) !== 0
  }

  add(row: number): void {
    if (this.has(row)) return
    const at = Math.floor(row / 8)
    if (at >= this.bits.length) {
      const larger = new Uint8Array(Math.max(at + 1, this.bits.length * 2))
      larger.set(this.bits)
      this.bits = larger
    }
    this.bits[at]! |= 1 << (row % 8)
    this.size++
  }
}
