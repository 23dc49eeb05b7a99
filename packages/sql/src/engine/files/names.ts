/** Names that differ even without their case. A column with none is called after its place. */
export function distinctNames(names: ReadonlyArray<string>): Array<string> {
  const taken = new Set<string>()
  return names.map((written, at) => {
    const base = written.trim() === "" ? `column${at + 1}` : written
    let name = base
    for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${base}_${copy}`
    taken.add(name.toLowerCase())
    return name
  })
}
