import type { DecodeOptions } from "./encoding.js"

export type TextFormat = "csv" | "tsv" | "json" | "jsonl"

/** A field's text, null for NULL, or undefined where a JSON object lacks the key. */
export type TextCell = string | null | undefined

export interface TextBatch {
  readonly rows: ReadonlyArray<ReadonlyArray<TextCell>>
  /** The line of the file on which each row starts. */
  readonly lines: ReadonlyArray<number>
}

export interface TextOptions extends DecodeOptions {
  readonly delimiter?: string | undefined
  /** False when the first row is data. Its fields are then the `expected` columns, in order. */
  readonly header?: boolean | undefined
  /** Drop spaces around fields that are not quoted. By default, only when the header has them too. */
  readonly trim?: boolean | undefined
  /** Unquoted text that means NULL, besides an empty field and \N. */
  readonly nullText?: string | undefined
  /** The columns that the reader hopes for, by which it tells the header from titles above it. */
  readonly expected?: ReadonlyArray<string> | undefined
  /** The keys of a JSON file whose values are wanted as JSON text, even when they are strings. */
  readonly isJsonColumn?: ((name: string) => boolean) | undefined
  /** Pass over JSON keys that first appear late in the file, instead of failing. */
  readonly ignoreExtra?: boolean | undefined
  /** The columns in which an empty field is the empty string, not NULL. */
  readonly keepsEmpty?: ((name: string) => boolean) | undefined
}

export interface TextTable {
  /** A column without a name has an empty one. */
  readonly names: ReadonlyArray<string>
  readonly delimiter?: string
  readonly batches: AsyncIterable<TextBatch>
}

/** The longest row of a text file, in bytes. TiDB's own largest is 120 MiB. */
export const MAX_ROW_BYTES: number = 256 * 2 ** 20

/** Names match whatever their case, their spaces at either end and their form of accents. */
export const foldName = (name: string): string => name.trim().normalize("NFC").toLowerCase()
