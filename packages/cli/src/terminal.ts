const controlNames: Readonly<Record<string, string>> = { "\t": "\\t", "\r": "\\r" }

/** Shows control characters, but for line ends, so that stored text cannot drive the terminal. */
export const printable = (text: string): string =>
  text.replace(
    /[^\P{Cc}\n]|[\u202a-\u202e\u2066-\u2069]/gu,
    (control) => controlNames[control] ?? `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  )

/** Prints a line that is no result, on stderr, over any progress line. */
export function say(text: string): void {
  process.stderr.write(`${process.stderr.isTTY ? "\r\x1b[K" : ""}${printable(text)}\n`)
}

export const count = (amount: number, noun: string): string =>
  `${amount.toLocaleString("en-US")} ${noun}${amount === 1 ? "" : "s"}`

export const seconds = (millis: number): string => `${(millis / 1000).toFixed(millis < 10_000 ? 2 : 1)} s`
