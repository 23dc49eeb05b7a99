import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { inspect } from "node:util"
import { afterAll, expect, it } from "@effect/vitest"
import { ConfigProvider, Duration, Effect, Logger, Redacted } from "effect"
import { parseProperties } from "#sql/settings/properties"
import { defaultSettings, loadSettings, withOptions } from "#sql/settings/settings"
import { settingNames, settingTable } from "#sql/settings/table"
import { settingsTables } from "./page.js"

const folder = mkdtempSync(join(tmpdir(), "settings-"))
afterAll(() => rmSync(folder, { recursive: true }))

function saved(content: string | Buffer) {
  const path = join(folder, "spark-defaults.conf")
  writeFileSync(path, content)
  return path
}

const load = (options, variables = {}) =>
  loadSettings(options).pipe(Effect.withConfigProvider(ConfigProvider.fromMap(new Map(Object.entries(variables)))))

it.effect("options beat variables, which beat the file", () =>
  Effect.gen(function* () {
    const propertiesFile = saved(
      "spark.tispark.pd.addresses file:1\nspark.tispark.db_prefix file_\nspark.tispark.tidb.port 1\n",
    )
    const variables = { TISTREAM_PD: "env:2", TISTREAM_DATABASE_PREFIX: "env_" }
    const settings = yield* load({ propertiesFile, pd: ["code:3"] }, variables)
    expect([settings.pd, settings.databasePrefix, settings.tidbPort]).toEqual([["code:3"], "env_", 1])
  }),
)

it.effect("a table's options beat the global ones, and may leave the prefix off", () =>
  Effect.gen(function* () {
    const global = yield* load({ conf: { "spark.tispark.replace": "false", "spark.tispark.show_rowid": "true" } })
    const own = yield* withOptions(global, { conf: { replace: "TRUE", lockttlseconds: "90" } })
    expect([own.replace, own.showRowId, Duration.toSeconds(own.maxWriteTime)]).toEqual([true, true, 90])
  }),
)

it.effect.each([
  ["request.command.priority", "High", "priority", "high"],
  ["request.isolation.level", "RC", "isolation", "rc"],
  ["replica_read", "follower, leader", "replicaRoles", ["follower", "leader"]],
  ["replica_read.label", "zone=a,rack=b", "replicaLabels", { zone: "a", rack: "b" }],
  ["host_mapping", "10.0.0.1:db1;[fd00::1]:[::1]", "hostMapping", { "10.0.0.1": "db1", "[fd00::1]": "[::1]" }],
  ["pd.addresses", "http://pd-0:2379, [::1]:2379", "pd", ["pd-0:2379", "[::1]:2379"]],
  ["grpc.framesize", "64m", "maxReplyBytes", 64 * 2 ** 20],
  ["tikv.tls_reload_interval", "500ms", "tlsReloadInterval", Duration.millis(500)],
  ["tikv.tls_reload_interval", "0s", "tlsReloadInterval", Duration.zero],
  ["gc_max_wait_time", "600", "maxGcHold", Duration.minutes(10)],
])("reads %s", ([key, text, name, value]) =>
  Effect.map(load({ conf: { [`spark.tispark.${key}`]: text } }), (settings) => expect(settings[name]).toEqual(value)),
)

it.effect.each([
  [
    { conf: { "spark.tispark.request.command.priority": "urgent" } },
    /priority must be one of low, normal, high, not "urgent"/,
  ],
  [{ conf: { "tidb.port": "70000" } }, /tidb.port must be a whole number from 1 to 65535/],
  [{ conf: { show_rowid: "yes" } }, /show_rowid must be true or false/],
  [{ pd: ["no port"] }, /pd must be .*host:port/],
  [{ timeZone: "Mars/Olympus" }, /timeZone must be a zone name/],
  [{ callTimeout: 0 }, /callTimeout must be a positive time/],
  [{ timezone: "UTC" }, /Unknown option timezone; did you mean timeZone/],
  [{ propertiesFile: join(folder, "missing") }, /Cannot read the properties file/],
])("names the key and what is allowed: %#", ([options, message]) =>
  Effect.map(Effect.flip(load(options)), (error) => expect(error.message).toMatch(message)),
)

it.effect("takes empty text for no value where TiSpark does, but not for a user", () =>
  Effect.gen(function* () {
    const wider = yield* load({ staleRead: 5, newCollations: false, tidbTrustStore: "a.jks", authUser: "ada" })
    const keys = ["stale_read", "new_collation_enable", "jdbc.server_cert_store", "spark.sql.tidb.user"]
    const own = yield* withOptions(wider, { conf: Object.fromEntries(keys.map((key) => [key, ""])) })
    expect(own).toEqual({ ...defaultSettings, authUser: "" })
  }),
)

it.effect("warns of an unknown key of ours with the nearest, and ignores Spark's", () =>
  Effect.gen(function* () {
    const logged = []
    const conf = {
      "spark.tispark.plan.allow_index_reed": "false",
      "spark.executor.memory": "2g",
      "spark.tistream.command": "x",
    }
    const logger = Logger.replace(
      Logger.defaultLogger,
      Logger.make(({ message }) => logged.push(String(message))),
    )
    expect(yield* Effect.provide(load({ conf }), logger)).toEqual(defaultSettings)
    expect(logged).toEqual([
      "Unknown setting spark.tispark.plan.allow_index_reed; did you mean spark.tispark.plan.allow_index_read?",
    ])
  }),
)

it.effect("never shows a secret", () =>
  Effect.gen(function* () {
    const secrets = settingNames.filter((name) => /password/i.test(name))
    const settings = yield* load(Object.fromEntries(secrets.map((name) => [name, "hunter2"])))
    expect(secrets.map((name) => Redacted.value(settings[name]))).toEqual(Array(6).fill("hunter2"))
    expect(inspect(settings, { depth: 9 }) + JSON.stringify(settings)).not.toContain("hunter2")
    expect((yield* Effect.flip(load({ tidbPassword: 12345 }))).message).not.toContain("12345")
  }),
)

it("reads Java's properties syntax", () => {
  const text = "# note \\\n! note\na=1\r\n b : two words \rc\t3\nd = x,\\\n    y\ne\\ f=\\u00e9\\\\\nempty\n"
  expect(Object.fromEntries(parseProperties(text))).toEqual({
    a: "1",
    b: "two words",
    c: "3",
    d: "x,y",
    "e f": "é\\",
    empty: "",
  })
})

it.effect("reads a properties file with a byte-order mark, and refuses a code page", () =>
  Effect.gen(function* () {
    const text = "\ufeffspark.tispark.db_prefix=é_"
    for (const bytes of [Buffer.from(text), Buffer.from(text, "utf16le")]) {
      expect((yield* load({ propertiesFile: saved(bytes) })).databasePrefix).toBe("é_")
    }
    const error = yield* Effect.flip(load({ propertiesFile: saved(Buffer.from(text.slice(1), "latin1")) }))
    expect(error.message).toMatch(/not UTF-8/)
  }),
)

it("has a default that it can read for each setting that states one", () => {
  const unread = settingNames.filter(
    (name) => settingTable[name].fallback !== undefined && defaultSettings[name] === undefined,
  )
  expect(unread).toEqual([])
})

it("generates the settings page from the table; `vitest -u` rewrites it", async () => {
  const page = fileURLToPath(new URL("../../../../docs/settings.md", import.meta.url))
  const marker = "<!-- What follows is generated from packages/sql/src/settings/table.ts. -->\n"
  await expect(`${readFileSync(page, "utf8").split(marker)[0]}${marker}\n${settingsTables()}`).toMatchFileSnapshot(page)
})
