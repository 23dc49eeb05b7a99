/** A cell that cannot be read, or could be read in two ways. The loader adds the line and the column. */
export class UnclearCell extends Error {}

export type DecimalMark = "point" | "comma"

const PLAIN = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i

const spellings: Readonly<Record<DecimalMark, RegExp>> = {
  point: /^[+-]?(?:\d*|[1-9]\d{0,2}(?:([, '])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?(?:e[+-]?\d+)?$/i,
  comma: /^[+-]?(?:\d*|[1-9]\d{0,2}(?:([. '])\d{3})(?:\1\d{3})*)(?:,\d*)?(?:e[+-]?\d+)?$/i,
}

/** Undoes full-width digits, typographic signs and the ways in which accountants write a minus. */
const tidied = (text: string): string =>
  text
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"))
    .replace(/\s/g, " ")
    .replace("\u2212", "-")
    .replaceAll("\u2019", "'")
    .trim()
    .replace(/^\((\d.*)\)$|^(\d.*)-$/, "-$1$2")

function readAs(text: string, mark: DecimalMark): string | undefined {
  if (!spellings[mark].test(text) || !/\d/.test(text)) return undefined
  return mark === "point" ? text.replace(/[, ']/g, "") : text.replace(/[. ']/g, "").replace(",", ".")
}

/** The marks that the samples prove, as 12,5 proves a comma and 1,234 proves nothing. */
function provenMarks(samples: Iterable<string>): Set<DecimalMark> {
  const proven = new Set<DecimalMark>()
  for (const sample of samples) {
    const text = tidied(sample)
    const fitting = (["point", "comma"] as const).filter((mark) => readAs(text, mark) !== undefined)
    if (fitting.length === 1) proven.add(fitting[0]!)
  }
  return proven
}

/**
 * Gives a number in the spelling that TiDB reads, and leaves other text for the column's conversion to reject.
 * Unless it is `stated`, the decimal mark is the one that the `samples` prove. Without proof 1.234 has a decimal
 * point, but for files with semicolons, which come from places that write 1.234 for a thousand and more.
 */
export function numberReader(
  stated: DecimalMark | undefined,
  samples: Iterable<string>,
  hasSemicolons: boolean,
): (cell: string) => string {
  const proven = stated === undefined ? provenMarks(samples) : new Set([stated])
  const mark = proven.size === 1 ? [...proven][0] : undefined
  const plainIsClear = mark === "point" || (proven.size === 0 && !hasSemicolons)
  return (cell) => {
    if (plainIsClear && PLAIN.test(cell)) return cell
    const text = tidied(cell)
    const [point, comma] = [readAs(text, "point"), readAs(text, "comma")]
    if (point === comma) return point ?? text
    const reading =
      mark === "comma" ? comma : mark === "point" || (plainIsClear && PLAIN.test(text)) ? point : undefined
    if (reading !== undefined) return reading
    if (mark !== undefined)
      throw new UnclearCell(
        `${cell} does not fit the decimal ${mark} that ${stated ? "--decimal names" : "other numbers have"}`,
      )
    // With a point the file cannot contradict itself later, since every earlier plain number was read that way.
    if (comma === undefined && proven.size === 0) return point!
    const choices = [point && `${point} with --decimal point`, comma && `${comma} with --decimal comma`].filter(Boolean)
    throw new UnclearCell(`the file's decimal mark cannot be told: ${cell} is ${choices.join(", and ")}`)
  }
}
