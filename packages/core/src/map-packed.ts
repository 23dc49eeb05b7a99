/**
 * As `items.map(make)`, for arrays that hot code reads. V8's own `map` gives another kind of array once its caller is
 * optimized, and all code that has seen only the first kind is then thrown away and compiled again.
 */
export function mapPacked<A, B>(items: ReadonlyArray<A>, make: (item: A, at: number) => B): Array<B> {
  const made: Array<B> = []
  for (let at = 0; at < items.length; at++) made.push(make(items[at]!, at))
  return made
}
