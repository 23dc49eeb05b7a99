import type { FrameEdge, WindowSpec } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { parseInterval, parseOrderBy } from "./expressions.js"
import { parseExpressions, parsePrimary } from "./primaries.js"

function parseEdge(cursor: Cursor): FrameEdge {
  const direction = () => (cursor.expectOneOf("PRECEDING", "FOLLOWING") === "PRECEDING" ? "preceding" : "following")
  if (cursor.accept("CURRENT", "ROW")) return { edge: "current row" }
  if (cursor.accept("UNBOUNDED")) return { edge: `unbounded ${direction()}` }
  if (cursor.at("INTERVAL")) {
    const [offset, unit] = parseInterval(cursor)
    return { offset, unit: unit.kind === "keyword" ? unit.word : undefined, edge: direction() }
  }
  if (cursor.peek().kind !== "number" && !cursor.at("?")) cursor.fail("a number, UNBOUNDED or CURRENT ROW")
  return { offset: parsePrimary(cursor), edge: direction() }
}

function parseFrame(cursor: Cursor): WindowSpec["frame"] {
  if (cursor.at("GROUPS")) cursor.refuse("a GROUPS frame")
  const keyword = cursor.acceptOneOf("ROWS", "RANGE")
  if (keyword === undefined) return undefined
  const unit = keyword === "ROWS" ? "rows" : "range"
  if (!cursor.accept("BETWEEN")) return { unit, start: parseEdge(cursor), end: { edge: "current row" } }
  const start = parseEdge(cursor)
  cursor.expect("AND")
  return { unit, start, end: parseEdge(cursor) }
}

export function parseWindowSpec(cursor: Cursor): WindowSpec {
  return cursor.parenthesized(() => ({
    base: cursor.atName() ? cursor.name() : undefined,
    partitionBy: cursor.accept("PARTITION", "BY") ? parseExpressions(cursor) : [],
    orderBy: parseOrderBy(cursor),
    frame: parseFrame(cursor),
  }))
}

export function parseOver(cursor: Cursor): WindowSpec | string {
  cursor.expect("OVER")
  return cursor.at("(") ? parseWindowSpec(cursor) : cursor.name("a window")
}
