const NULLS: ReadonlyArray<null> = new Array<null>(8192).fill(null)

/**
 * An array to be filled, and soon dropped. Where a literal or `new Array` makes things that live for a while, V8 learns
 * to put them in the old generation. There they keep their values from being freed cheaply, long after their own end.
 */
export const nulls = <A>(length: number): Array<A | null> =>
  length <= NULLS.length ? NULLS.slice(0, length) : new Array<null>(length).fill(null)
