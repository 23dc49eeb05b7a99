import fc from "fast-check"
import { expect, it } from "vitest"
import { toHex } from "#core/codec/bytes"
import { Op } from "#tikv/generated/kvrpcpb"
import { Tikv } from "#tikv/generated/tikvpb"
import { carrying, keyPacking, mutationPacking, Packed, Packer } from "#tikv/txn/packed"
import { PlacedMutations } from "#tikv/txn/placed"

const CODES = { put: Op.Put, delete: Op.Del, insert: Op.Insert, lock: Op.Lock, checkNotExists: Op.CheckNotExists }

// Lengths on both sides of each step in the size of a varint, for a value and for the mutation around it.
const lengths = fc.oneof(...[20, 127, 16_383].map((edge) => fc.integer({ min: edge - 19, max: edge + 2 })))
const bytes = fc.tuple(lengths, fc.nat(255)).map(([length, byte]) => Buffer.alloc(length, byte))
const mutation = fc.record({ op: fc.constantFrom(...Object.keys(CODES)), key: bytes, value: bytes })
const cuts = fc.tuple(fc.nat(3), fc.integer({ min: 3, max: 6 }))

const show = ({ op, key, value }) => [op, toHex(key), toHex(value)]

it("sends any part of a batch of mutations as protobuf would", () => {
  const check = (mutations, [from, to]) => {
    const part = Packed.of(mutationPacking, mutations).slice(from, to)
    const sent = mutations
      .slice(from, to)
      .map(({ op, key, value }) => ({ op, key, value: op === "put" || op === "insert" ? value : Buffer.alloc(0) }))
    const request = Tikv.KvPrewrite.request.decode(carrying(Tikv.KvPrewrite, part).request.encode({ startVersion: 7n }))
    expect(request.startVersion).toBe(7n)
    expect(request.mutations.map(show)).toEqual(sent.map((one) => show({ ...one, op: CODES[one.op] })))
    expect(Array.from({ length: part.length }, (_, at) => show(part.at(at)))).toEqual(sent.map(show))
    expect(part.bytes).toBe(sent.reduce((sum, { key, value }) => sum + key.length + value.length, 0))
  }
  fc.assert(fc.property(fc.array(mutation, { minLength: 6 }), cuts, check), { seed: 3, numRuns: 200 })
})

it.each([Tikv.KvCommit, Tikv.KvBatchRollback])("sends keys in $name", (method) => {
  const keys = fc.sample(bytes, { seed: 4, numRuns: 50 })
  const encoded = carrying(
    method,
    Packed.of(
      keyPacking,
      keys.map((key) => ({ op: "lock", key })),
    ).slice(1),
  ).request.encode({ startVersion: 7n })
  expect(method.request.decode(encoded).keys.map(toHex)).toEqual(keys.slice(1).map(toHex))
})

it("gives its memory to a later batch only after a release that follows a single request", () => {
  const batchOf = () => {
    const packer = new Packer(mutationPacking, { bytes: 300_000, items: 0 })
    packer.add(PlacedMutations.of([{ op: "lock", key: Buffer.from("k") }]), 0)
    return packer.finish()
  }
  const isReusedAfter = (requests) => {
    const batch = batchOf()
    for (let sent = 0; sent < requests; sent++) batch.slice(0).behind(Buffer.alloc(3))
    batch.release()
    return batchOf().fields.buffer === batch.fields.buffer
  }
  expect([0, 1, 2].map(isReusedAfter)).toEqual([false, true, false])
})

it("counts and finds its items in memory that another batch has left dirty, and keeps its totals", () => {
  const batchOf = (mutations, items) => {
    const packer = new Packer(mutationPacking, { bytes: 300_000, items })
    const list = PlacedMutations.of(mutations)
    for (let at = 0; at < list.length; at++) packer.add(list, at)
    return packer.finish()
  }
  const puts = (count, size) =>
    Array.from({ length: count }, (_, at) => ({ op: "put", key: Buffer.of(1, at), value: Buffer.alloc(size, 0xff) }))
  let previous = batchOf(puts(3, 50_000), 3)
  const count = 200
  // With room for more items than they get, for just as many, and for too few.
  for (const items of [1000, count, 7]) {
    const { length, bytes, fields } = previous
    previous.behind(Buffer.alloc(3))
    previous.release()
    new Uint8Array(fields.buffer).fill(0xff)
    const mutations = puts(count, 10)
    const batch = batchOf(mutations, items)
    expect(batch.fields.buffer === fields.buffer).toBe(true)
    expect([previous.length, previous.bytes]).toEqual([length, bytes])
    expect([batch.length, batch.bytes, batch.slice(0, 5).bytes]).toEqual([count, 12 * count, 60])
    expect(mutations.map((_, at) => show(batch.at(at)))).toEqual(mutations.map(show))
    previous = batch
  }
})

it("leaves a request as it was when its keys are sent again, with a short or a long primary", () => {
  const keys = fc.sample(bytes, { seed: 5, numRuns: 9 })
  const mutations = keys.map((key) => ({ op: "lock", key }))
  for (const primaryLock of [Buffer.alloc(19, 1), Buffer.alloc(700, 1)]) {
    const batch = Packed.of(mutationPacking, mutations)
    const parts = [batch.slice(4), batch.slice(0, 4), batch, batch.slice(0, 2)]
    const requests = parts.map((part, at) =>
      carrying(Tikv.KvPrewrite, part).request.encode({ primaryLock, startVersion: BigInt(at) }),
    )
    const read = requests.map((request) => Tikv.KvPrewrite.request.decode(request))
    expect(read.map(({ startVersion }) => startVersion)).toEqual([0n, 1n, 2n, 3n])
    expect(read.map(({ primaryLock }) => toHex(primaryLock))).toEqual(parts.map(() => toHex(primaryLock)))
    expect(read.map(({ mutations }) => mutations.map(({ key }) => toHex(key)))).toEqual(
      [keys.slice(4), keys.slice(0, 4), keys, keys.slice(0, 2)].map((some) => some.map(toHex)),
    )
  }
})
