import { readFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Duration, Effect, Either, TestClock } from "effect"
import { parseGrant, seesDatabase, verdictOf } from "#sql/privileges/grants"
import { makePrivileges, privilegeLogin } from "#sql/privileges/privileges"
import { defaultSettings, withOptions } from "#sql/settings/settings"
import { TidbError } from "#sql/tidb/errors"
import { accesses, databases, labelOf } from "./matrix.js"

/** What TiDB 8.5 printed and allowed; the live test keeps it true. */
const recorded = JSON.parse(readFileSync(new URL("../../../../fixtures/grants.json", import.meta.url), "utf8"))

it.each(Object.keys(recorded))("decides as TiDB did for the user %s, or leaves it to TiDB", (user) => {
  const grants = recorded[user].grants.flatMap(parseGrant)
  const verdicts = accesses.map((access) => [
    labelOf(access),
    verdictOf(grants, access.privilege, access.database, access.table),
  ])
  const decided = verdicts.filter(([, verdict]) => verdict !== "ask")
  expect(decided).toEqual(decided.map(([label]) => [label, recorded[user].allowed.includes(label) ? "allow" : "deny"]))
  expect(decided.length < verdicts.length).toBe(["overlap", "column"].includes(user))
  expect(databases.filter((name) => seesDatabase(grants, name))).toEqual(recorded[user].databases)
})

it("takes no grant from text inside a name", () => {
  const [grant] = parseGrant("GRANT SELECT(a) ON *.* TO 'x'@'%' -- ) ON `d`.`t` TO 'u'@'%'") ?? []
  expect(verdictOf(grant ? [grant] : [], "SELECT", "other", "t")).toBe("deny")
  const grants = parseGrant("GRANT SELECT ON `a.*`.* TO 'u'@'%'")!
  expect([verdictOf(grants, "SELECT", "a.*", "t"), verdictOf(grants, "SELECT", "abc", "t")]).toEqual(["allow", "deny"])
})

it("reads the bare names that TiDB 6.5 prints, unless they could mean two things", () => {
  for (const [bare, quoted] of [
    ["tistream\\_acl%.*", "`tistream\\_acl%`.*"],
    ["shop.u`v", "`shop`.`u``v`"],
  ]) {
    expect(parseGrant(`GRANT SELECT ON ${bare} TO 'u'@'%'`)).toEqual([
      ...parseGrant(`GRANT SELECT ON ${quoted} TO 'u'@'%'`)!,
    ])
  }
  for (const target of ["a.b.c", "A ON b.*"])
    expect(parseGrant(`GRANT SELECT,INSERT ON ${target} TO 'u'@'%'`)).toBeUndefined()
})

/** Privileges on a TiDB that prints `tidb.grants`, or is down when there are none. */
const checkerOn = (tidb: { grants?: Array<string> }) =>
  Effect.map(
    makePrivileges(
      "ana",
      Effect.suspend(() =>
        tidb.grants === undefined
          ? Effect.fail(new TidbError({ message: "refused", lost: true }))
          : Effect.succeed({
              execute: () => Effect.succeed({ affectedRows: 0 }),
              query: () => Effect.succeed(tidb.grants!.map((line) => [line])),
            }),
      ),
      { ...defaultSettings, grantRefreshInterval: Duration.seconds(30) },
    ),
    (service) =>
      service
        .require({ privilege: "SELECT", database: "d", table: "t", columns: [] })
        .pipe(Effect.either, Effect.map(Either.match({ onLeft: ({ message }) => message, onRight: () => "allowed" }))),
  )

it.effect("refreshes grants, and denies when it cannot", () =>
  Effect.gen(function* () {
    const granted = ["GRANT SELECT ON `d`.* TO 'ana'@'%'"]
    const tidb: { grants?: Array<string> } = { grants: granted }
    const check = yield* checkerOn(tidb)
    const after = (time, grants) =>
      Effect.suspend(() => Effect.zipRight(TestClock.adjust(Object.assign(tidb, { grants }) && time), check))
    expect(yield* check).toBe("allowed")
    expect(yield* after("29 seconds", [])).toBe("allowed")
    expect(yield* after("1 second", [])).toBe("SELECT on d.t is not granted to ana")
    expect(yield* after("30 seconds", granted)).toBe("allowed")
    expect(yield* after("30 seconds", undefined)).toBe("Access denied. refused")
    expect(yield* after("0 seconds", [...granted, "REVOKE SELECT ON `d`.`t` FROM 'ana'@'%'"])).toMatch(/not understood/)
  }),
)

it.effect("logs in with the privilege settings, and else with TiDB's", () =>
  Effect.gen(function* () {
    const base = yield* withOptions(defaultSettings, {
      tidbHost: "a",
      tidbPort: 1,
      tidbUser: "writer",
      tidbPassword: "secret",
    })
    expect(privilegeLogin(base)).toEqual({ host: "a", port: 1, user: "writer", password: base.tidbPassword })
    const conf = { "spark.sql.tidb.addr": "b", "spark.sql.tidb.port": "2", "spark.sql.tidb.user": "ana" }
    expect(privilegeLogin(yield* withOptions(base, { conf }))).toEqual({
      host: "b",
      port: 2,
      user: "ana",
      password: undefined,
    })
  }),
)
