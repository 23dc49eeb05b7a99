import { readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import { expect, test } from "vitest"
import { difference, FIXTURE, ourAnswers } from "./answers.js"

const recorded = gunzipSync(readFileSync(FIXTURE)).toString().split("\n").map(JSON.parse)

test.each([...new Set(recorded.map(({ zone }) => zone))])("expressions have TiDB's recorded answers in %s", (zone) => {
  const cases = recorded.filter((each) => each.zone === zone)
  const ours = ourAnswers(zone, cases[0].now)
  const faults = cases.flatMap(({ sql, ...theirs }) => {
    const answer = ours(sql)
    const fault = answer.refused ? answer.error : difference(sql, theirs, answer)
    return fault === undefined ? [] : [`${sql}: ${fault}`]
  })
  expect(cases.length).toBeGreaterThan(1900)
  expect(faults).toEqual([])
})
