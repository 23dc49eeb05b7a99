// Reads of raw keys and values.
import { Array as Arrays, Chunk, Effect, Option, Stream } from "effect"
import { compareBytes, keyAfter, latin1Key } from "#core/codec/bytes"
import type { ReadError } from "../errors.js"
import type * as kvrpcpb from "../generated/kvrpcpb.js"
import { Tikv } from "../generated/tikvpb.js"
import { isBefore, type KeyRange, subtractRange } from "../keys.js"
import { RegionCache } from "../region/region-cache.js"
import { Backoff } from "../request/backoff.js"
import { Router } from "../request/router.js"
import { Reader, type ReadView } from "./reader.js"

export interface KvPair {
  readonly key: Buffer
  readonly value: Buffer
}

export interface ScanOptions {
  readonly reverse?: boolean | undefined
  readonly limit?: number | undefined
  /** Leaves the values empty. */
  readonly keyOnly?: boolean | undefined
}

export interface KeyReads {
  readonly get: (view: ReadView, key: Uint8Array) => Effect.Effect<Buffer | undefined, ReadError>
  readonly batchGet: (
    view: ReadView,
    keys: ReadonlyArray<Uint8Array>,
  ) => Effect.Effect<Array<Buffer | undefined>, ReadError>
  readonly scan: (view: ReadView, range: KeyRange, options?: ScanOptions) => Stream.Stream<KvPair, ReadError>
}

const KEYS_PER_GET = 4096
const GETS_AT_ONCE = 4
const FIRST_SCAN_KEYS = 256
const MAX_SCAN_KEYS = 8192
const SCAN_PAGE_BYTES = 2 * 1024 * 1024

type PairsReply = Pick<kvrpcpb.ScanResponse, "error" | "pairs">

const errorsOfPairs = ({ error, pairs }: PairsReply) => [error, ...pairs.flatMap((pair) => pair.error ?? [])]
const bytesOf = (pairs: ReadonlyArray<KvPair>) =>
  pairs.reduce((sum, { key, value }) => sum + key.length + value.length, 0)

export const makeKeyReads: Effect.Effect<KeyReads, never, Reader | Router | RegionCache | Backoff> = Effect.gen(
  function* () {
    const reader = yield* Reader
    const router = yield* Router
    const cache = yield* RegionCache
    const backoff = yield* Backoff

    const get: KeyReads["get"] = Effect.fnUntraced(function* (view, key) {
      const retries = backoff.begin("read")
      const request = {
        method: Tikv.KvGet,
        message: (context: kvrpcpb.ContextInit) => ({ context, key, version: view.ts }),
        errorsOf: (reply: kvrpcpb.GetResponse) => [reply.error],
      }
      while (true) {
        const reply = yield* reader.attempt(view, yield* cache.locate(key), request, retries)
        if (reply === undefined) continue
        // TiDB never stores an empty value, and not every store sets `notFound`.
        const value = reply.value.length === 0 ? undefined : reply.value
        yield* reader.accept(view, { keys: value === undefined ? 0 : 1, bytes: reply.value.length })
        return value
      }
    })

    const getSorted = (view: ReadView, sorted: ReadonlyArray<Uint8Array>, found: Map<string, Buffer>) =>
      router.byRegion(
        sorted,
        (key) => key,
        backoff.begin("read"),
        (region, keys, retries) =>
          Effect.gen(function* () {
            const message = (context: kvrpcpb.ContextInit) => ({ context, keys, version: view.ts })
            const request = { method: Tikv.KvBatchGet, message, errorsOf: errorsOfPairs }
            const reply = yield* reader.attempt(view, region, request, retries)
            if (reply === undefined) return false
            yield* reader.accept(view, { keys: reply.pairs.length, bytes: bytesOf(reply.pairs) })
            for (const { key, value } of reply.pairs) if (value.length > 0) found.set(latin1Key(key), value)
            return true
          }),
      )

    const batchGet: KeyReads["batchGet"] = (view, keys) =>
      Effect.gen(function* () {
        const found = new Map<string, Buffer>()
        const sorted = keys
          .toSorted(compareBytes)
          .filter((key, at, all) => at === 0 || compareBytes(all[at - 1]!, key) !== 0)
        const batches = Arrays.chunksOf(sorted, KEYS_PER_GET)
        const concurrency = Math.max(1, Math.min(batches.length, GETS_AT_ONCE))
        yield* Effect.forEach(batches, (batch) => getSorted(view, batch, found), { concurrency, discard: true })
        return keys.map((key) => found.get(latin1Key(key)))
      })

    /** The next pairs of what is `left`, and the keys that they account for. */
    const scanPage = (
      view: ReadView,
      left: ReadonlyArray<KeyRange>,
      limit: number,
      { reverse, keyOnly }: ScanOptions,
    ) =>
      Effect.gen(function* () {
        const retries = backoff.begin("read")
        while (true) {
          const { region, ranges } = reverse ? (yield* cache.split(left)).at(-1)! : yield* cache.first(left)
          const { start, end } = ranges[0]!
          const bounds = reverse ? { startKey: end, endKey: start } : { startKey: start, endKey: end }
          const message = (context: kvrpcpb.ContextInit) => ({
            context,
            ...bounds,
            limit,
            reverse,
            keyOnly,
            version: view.ts,
          })
          const reply = yield* reader.attempt(
            view,
            region,
            { method: Tikv.KvScan, message, errorsOf: errorsOfPairs },
            retries,
          )
          if (reply === undefined) continue
          const { pairs } = reply
          const bytes = bytesOf(pairs)
          yield* reader.accept(view, { keys: pairs.length, bytes })
          if (pairs.length < limit) return { pairs, bytes, covered: { start, end } }
          const last = pairs.at(-1)!.key
          return { pairs, bytes, covered: reverse ? { start: last, end } : { start, end: keyAfter(last) } }
        }
      })

    const scan: KeyReads["scan"] = (view, range, options = {}) => {
      const first = { left: [range], wanted: options.limit ?? Number.POSITIVE_INFINITY, pageKeys: FIRST_SCAN_KEYS }
      if (!isBefore(range.start, range.end) || !(first.wanted >= 1)) return Stream.empty
      return Stream.paginateChunkEffect(first, ({ left, wanted, pageKeys }) =>
        Effect.map(
          scanPage(view, left, Math.min(Math.floor(wanted), pageKeys), options),
          ({ pairs, bytes, covered }) => {
            const fitting = bytes === 0 ? pageKeys : Math.ceil((SCAN_PAGE_BYTES * pairs.length) / bytes)
            const next = {
              left: subtractRange(left, covered),
              wanted: wanted - pairs.length,
              pageKeys: Math.min(MAX_SCAN_KEYS, pageKeys * 4, fitting),
            }
            const page = Chunk.unsafeFromArray(pairs.map(({ key, value }): KvPair => ({ key, value })))
            return [page, next.left.length > 0 && next.wanted >= 1 ? Option.some(next) : Option.none()]
          },
        ),
      )
    }

    return { get, batchGet, scan }
  },
)
