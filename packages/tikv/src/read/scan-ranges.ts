// The rules that TiKV has for the ranges of a coprocessor request.
import { compareBytes, equalBytes, keyAfter, prefixNext } from "#core/codec/bytes"
import { countLeading, type KeyRange, showKey } from "../keys.js"

/** "t" and a table id. */
const TABLE_PREFIX_BYTES = 9
/** The prefix, "_r" and an integer handle. */
const ROW_KEY_BYTES = 19

const isTableKey = (key: Uint8Array) => key.length >= TABLE_PREFIX_BYTES && key[0] === 0x74

/** Why a store would refuse these ranges or repeat rows, if it would. */
export function findRangeProblem(ranges: ReadonlyArray<KeyRange>): string | undefined {
  for (const [index, { start, end }] of ranges.entries()) {
    if (!isTableKey(start) || !isTableKey(end)) return `the range from ${showKey(start)} does not lie among table keys`
    if (index > 0 && compareBytes(ranges[index - 1]!.end, start) > 0) return "the ranges must ascend and not overlap"
  }
  return undefined
}

const looksLikePoint = ({ start, end }: KeyRange) => start.length === end.length && equalBytes(prefixNext(start), end)

const isShortOfRowKey = (key: Uint8Array) => key.length < ROW_KEY_BYTES && (key[10] ?? 0x72) === 0x72

/**
 * TiKV takes a range that ends at its start plus one for a single key, and silently skips all longer keys in it.
 * Where that shape came about by cutting, or cannot be meant, the range is sent as two that have the same keys.
 * Only the first and last of `cut` can differ from the ranges that were asked for.
 */
export function avoidFalsePoints(cut: ReadonlyArray<KeyRange>, asked: ReadonlyArray<KeyRange>): Array<KeyRange> {
  const wasAskedFor = ({ start, end }: KeyRange) => {
    const original = asked[countLeading(asked, (range) => compareBytes(range.start, start) < 0)]
    return original !== undefined && equalBytes(original.start, start) && equalBytes(original.end, end)
  }
  const sent: Array<KeyRange> = []
  for (const [index, range] of cut.entries()) {
    const isEdge = index === 0 || index === cut.length - 1
    const isSuspect = isShortOfRowKey(range.start) || (isEdge && !wasAskedFor(range))
    if (isSuspect && looksLikePoint(range)) {
      const middle = keyAfter(range.start)
      sent.push({ start: range.start, end: middle }, { start: middle, end: range.end })
    } else {
      sent.push(range)
    }
  }
  return sent
}
