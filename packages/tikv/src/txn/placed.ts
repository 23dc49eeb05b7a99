/**
 * Mutations as places in larger blocks of memory. A view for each key and value of a bulk write would cost more than
 * checking and copying them.
 */
import { ByteWriter, compareWords } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"
import type { Indexed } from "../keys.js"
import { hasValue, type Mutation } from "./mutation.js"

/** A key as a place in memory. */
export interface KeyPlace {
  readonly view: DataView
  readonly start: number
  readonly end: number
}

export const placeOf = (key: Uint8Array): KeyPlace => ({ view: viewOf(key), start: 0, end: key.length })

const bytesOf = ({ buffer, byteOffset }: DataView, start: number, end: number): Uint8Array =>
  new Uint8Array(buffer, byteOffset + start, end - start)

const BLOCK_BYTES = 256 * 1024

/** A mutation's value lies right behind its key. The memory must not change. */
export class PlacedMutations implements Indexed<Mutation> {
  readonly ops: Array<Mutation["op"]>
  readonly views: Array<DataView>
  // Typed arrays would lie outside the heap, where they set off full collections and no young ones.
  readonly keyStarts: Array<number>
  readonly valueStarts: Array<number>
  readonly ends: Array<number>
  length = 0

  constructor(capacity: number) {
    this.ops = new Array(capacity)
    this.views = new Array(capacity)
    this.keyStarts = new Array(capacity)
    this.valueStarts = new Array(capacity)
    this.ends = new Array(capacity)
  }

  /** The list itself if it is placed, or else a copy. */
  static of(list: Indexed<Mutation>, { withValues = true } = {}): PlacedMutations {
    if (list instanceof PlacedMutations) return list
    const placed = new PlacedMutations(list.length)
    let block = new ByteWriter(0)
    for (let at = 0; at < list.length; at++) {
      const { op, key, value: given } = list.at(at)!
      const value = withValues && hasValue(op) ? given : undefined
      const size = key.length + (value?.length ?? 0)
      if (block.length + size > block.bytes.length)
        block = new ByteWriter(Math.max(size, Math.min(BLOCK_BYTES, size * (list.length - at))))
      const start = block.length
      block.raw(key)
      if (value !== undefined) block.raw(value)
      placed.add(op, block.data, start, start + key.length, block.length)
    }
    return placed
  }

  add(op: Mutation["op"], view: DataView, keyStart: number, valueStart: number, end: number): void {
    const at = this.length++
    this.ops[at] = op
    this.views[at] = view
    this.keyStarts[at] = keyStart
    this.valueStarts[at] = valueStart
    this.ends[at] = hasValue(op) ? end : valueStart
  }

  keySize(at: number): number {
    return this.valueStarts[at]! - this.keyStarts[at]!
  }

  valueSize(at: number): number {
    return this.ends[at]! - this.valueStarts[at]!
  }

  keyPlace(at: number): KeyPlace {
    return { view: this.views[at]!, start: this.keyStarts[at]!, end: this.valueStarts[at]! }
  }

  /** Below, at or above 0, as the key at `at` comes before, equals or follows the other. */
  compareKey(at: number, { view, start, end }: KeyPlace): number {
    return compareWords(this.views[at]!, this.keyStarts[at]!, this.valueStarts[at]!, view, start, end)
  }

  /** Whether the key at `at` comes after that at `other`. */
  follows(at: number, other: number): boolean {
    const { views, keyStarts, valueStarts } = this
    return (
      compareWords(
        views[at]!,
        keyStarts[at]!,
        valueStarts[at]!,
        views[other]!,
        keyStarts[other]!,
        valueStarts[other]!,
      ) > 0
    )
  }

  hasKey(at: number, key: KeyPlace): boolean {
    // Keys mostly differ in their last byte.
    const isAlike = this.keySize(at) === key.end - key.start && key.end > key.start
    if (isAlike && this.views[at]!.getUint8(this.valueStarts[at]! - 1) !== key.view.getUint8(key.end - 1)) return false
    return this.compareKey(at, key) === 0
  }

  at(index: number): Mutation {
    const [view, valueStart, end] = [this.views[index]!, this.valueStarts[index]!, this.ends[index]!]
    const key = bytesOf(view, this.keyStarts[index]!, valueStart)
    return { op: this.ops[index]!, key, value: end > valueStart ? bytesOf(view, valueStart, end) : undefined }
  }
}
