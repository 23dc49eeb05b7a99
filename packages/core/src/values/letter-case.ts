// Changes of case as Go makes them, with the tables of Unicode 15. An index on LOWER or UPPER needs just these.
import { charCount } from "./text.js"

/** Go maps one character to one, where JavaScript may give several or mind the context. */
const SINGLE_CASES: Readonly<Record<string, string>> = { İ: "i", ᾳ: "ᾼ", ῃ: "ῌ", ῳ: "ῼ" }
/** Greek vowels with a breathing and an iota below. Each has its capital eight places on. */
const WITH_IOTA = /[\u1f80-\u1f87\u1f90-\u1f97\u1fa0-\u1fa7]/
/** The letters of the pairs that Unicode 16 and 17 added. */
const PAIRED_LATER =
  /[\u019b\u0264\u1c89\u1c8a\ua7cb-\ua7cf\ua7d2-\ua7d5\ua7da-\ua7dc\u{10d50}-\u{10d85}\u{16ea0}-\u{16ed3}]/u

function recased(character: string, changed: string): string {
  if (changed === character || PAIRED_LATER.test(character)) return character
  if (charCount(changed) === 1) return changed
  if (WITH_IOTA.test(character)) return String.fromCharCode(character.charCodeAt(0) + 8)
  return SINGLE_CASES[character] ?? character
}

const recasing =
  (change: (text: string) => string) =>
  (text: string): string =>
    /^\p{ASCII}*$/u.test(text) ? change(text) : Array.from(text, (one) => recased(one, change(one))).join("")

export const lowerCase: (text: string) => string = recasing((text) => text.toLowerCase())
export const upperCase: (text: string) => string = recasing((text) => text.toUpperCase())
