import { Spans } from "#core/codec/spans"

/** The parts in one new buffer, each behind `gap` bytes of something else. */
export function spansOf(parts, gap = 0) {
  let end = 0
  const bounds = parts.flatMap(({ length }) => {
    end += gap + length
    return [end - length, end]
  })
  return new Spans(Buffer.concat(parts.flatMap((part) => [Buffer.alloc(gap, 7), part])), bounds)
}
