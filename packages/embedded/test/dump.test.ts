import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { gunzipSync, gzipSync } from "node:zlib"
import { afterAll, describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { readDump } from "#embedded/dump/file"
import { smallCluster } from "./support/wire.js"

const folder = mkdtempSync(join(tmpdir(), "tistream-dump-"))
afterAll(() => rmSync(folder, { recursive: true }))

let files = 0
function fileOf(content: string | Buffer) {
  const path = join(folder, `dump-${files++}`)
  writeFileSync(path, content)
  return path
}

const header = '{"format":"tidb-kv-dump","version":1}'
const good = `${header}\n["61","31"]\n["6A",""]\n`

describe("reading", () => {
  it.effect.each([
    ["plain", good],
    ["gzip", gzipSync(good)],
    ["a byte-order mark, CRLF and blank lines", `\ufeff${good.replaceAll("\n", "\r\n\r\n")}`],
    ["UTF-16", Buffer.from(`\ufeff${good}`, "utf16le")],
    ["no last line end", good.trimEnd()],
  ] as const)("%s", ([, content]) =>
    Effect.map(readDump(fileOf(content)), ({ pairs }) =>
      expect(pairs).toEqual([
        ["a", Buffer.from("1")],
        ["j", Buffer.alloc(0)],
      ]),
    ),
  )

  it.effect.each([
    ["", "the file is empty"],
    ["id,name\n1,a\n", "line 1: not a dump"],
    ['{"format":"tidb-kv-dump","version":2}', "line 1: the format version is 2, but this tistream reads version 1"],
    [`${good}["7a","31"`, "line 4: not valid JSON"],
    [`${good}["7a"]`, "line 4: expected [hex key, hex value]"],
    [`${good}["7a","3g"]`, "line 4: the value is not a string of hexadecimal bytes"],
    [`${good}["7a0","31"]`, "line 4: the key is not a string of hexadecimal bytes"],
    [`${good}["6a","31"]`, "line 4: the key is repeated"],
    [`${good}["60","31"]`, "line 4: the keys are not in ascending order"],
    [good.replace(":1}", ':1,"keys":3}'), "the header counts 3 keys, but 2 follow"],
    [gzipSync(good).subarray(0, -12), "the gzip data is cut short"],
    [Buffer.concat([gzipSync(good).subarray(0, -8), Buffer.alloc(8)]), "the gzip data is damaged"],
  ] as const)("names the damage %#", ([content, message]) =>
    Effect.map(Effect.flip(readDump(fileOf(content))), (error) => {
      expect(error._tag).toBe("DumpError")
      expect(error.message).toContain(message)
    }),
  )

  it.effect("names a missing file and a directory", () =>
    Effect.gen(function* () {
      expect((yield* Effect.flip(readDump(join(folder, "none")))).message).toMatch(/none: no such file/)
      expect((yield* Effect.flip(readDump(folder))).message).toContain("it is a directory")
    }),
  )
})

describe("saving", () => {
  it.scoped("writes the pairs of a recorded dump back as they were", () =>
    Effect.gen(function* () {
      const source = "fixtures/recorded/field.kv.jsonl.gz"
      const path = join(folder, "field.kv.jsonl.gz")
      yield* (yield* EmbeddedCluster.make({ dump: source })).save(path)
      const safePoint = Buffer.from("tikv_gc_safe_point2").toString("hex").slice(0, -1)
      const linesOf = (file: string) =>
        gunzipSync(readFileSync(file))
          .toString()
          .split("\n")
          .filter((line) => !line.includes(safePoint))
      const [saved, recorded] = [linesOf(path), linesOf(source)]
      expect(saved.slice(1)).toEqual(recorded.slice(1))
      expect(JSON.parse(saved[0]!)).toMatchObject(JSON.parse(recorded[0]!))
    }),
  )

  it.scoped("keeps what committed transactions left locked, and nothing of the others", () =>
    Effect.gen(function* () {
      const { cluster } = yield* smallCluster()
      yield* (yield* cluster.otherClient({
        writes: [
          ["a", "new"],
          ["b", null],
        ],
      })).commitPrimary
      yield* (yield* cluster.otherClient({
        mode: "async",
        writes: [
          ["c", "new"],
          ["f", "new"],
        ],
      })).prewrite
      yield* (yield* cluster.otherClient({ writes: [["d", "open"]] })).prewrite
      const path = join(folder, "locked.jsonl")
      yield* cluster.save(path)
      const { pairs } = yield* readDump(path)
      expect(pairs.map(([key, value]) => `${key}=${value}`)).toEqual(["a=new", "c=new", "d=old d", "e=old e", "f=new"])
    }),
  )

  it.scoped("leaves nothing behind when it fails", () =>
    Effect.gen(function* () {
      const { cluster } = yield* smallCluster()
      const parent = join(folder, "failing")
      mkdirSync(join(parent, "taken"), { recursive: true })
      expect((yield* Effect.flip(cluster.save(join(parent, "taken")))).message).toContain("not a regular file")
      expect((yield* Effect.flip(cluster.save(join(parent, "no", "dump")))).message).toContain("no such file")
      expect(readdirSync(parent)).toEqual(["taken"])
    }),
  )
})
