import type { Verdict } from "./report.js"

const WIDTH = 720
const ROW = 30
const LABELS = 330
const BARS = 320

/** The goals that compare with a rival, as SVG bars. The dashed line is the rival's speed. */
export function chartOf(verdicts: ReadonlyArray<Verdict>): string {
  const bars = verdicts.filter(({ goal }) => goal.includes("times faster than"))
  const unit = BARS / Math.max(1, ...bars.map(({ value }) => value))
  const height = ROW * bars.length + 10
  const rows = bars.map(({ goal, value }, at) => {
    const [top, length] = [5 + ROW * at, Math.round(value * unit)]
    return [
      `<text x="${LABELS - 10}" y="${top + 19}" text-anchor="end">${goal}</text>`,
      `<rect x="${LABELS}" y="${top + 4}" width="${length}" height="20" fill="${value >= 1 ? "#2a7ab0" : "#b0662a"}"/>`,
      `<text x="${LABELS + Math.max(length, Math.round(unit)) + 6}" y="${top + 19}">${value.toFixed(2)}</text>`,
    ].join("")
  })
  const even = LABELS + Math.round(unit)
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="13">`,
    "<title>Times faster than the rival</title>",
    `<rect width="${WIDTH}" height="${height}" fill="white"/>`,
    ...rows,
    `<line x1="${even}" x2="${even}" y1="0" y2="${height}" stroke="black" stroke-dasharray="3"/>`,
    "</svg>\n",
  ].join("\n")
}
