/** Edits that turn one text into the other, where swapping two neighbours is one edit. */
function editDistance(a: string, b: string): number {
  let twoBack: Array<number> = []
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]
      const replaced = previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1)
      row[j] = Math.min(previous[j]! + 1, row[j - 1]! + 1, replaced, swapped ? twoBack[j - 2]! + 1 : replaced)
    }
    twoBack = previous
    previous = row
  }
  return previous[b.length]!
}

/** The candidate that `name` is most likely a slip for, if any is close. */
export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  let nearest: string | undefined
  let allowed = name.length > 5 ? 2 : 1
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) > allowed) continue
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase())
    if (distance > allowed) continue
    nearest = candidate
    allowed = distance - 1
  }
  return nearest
}
