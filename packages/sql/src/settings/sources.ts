import { Config, Effect, Option, Redacted, String as Text } from "effect"
import { InvalidSetting } from "./invalid-setting.js"
import { otherKeys, settingNames, settingTable } from "./table.js"
import type { Options, SettingName, SettingValues } from "./values.js"

/** The settings that one source gave, each of them checked. */
export type Overrides = Partial<SettingValues>

const prefixes = /^spark\.(?:tispark|tistream)\./i

/** Keys that belong to the Spark adapter, which reads them itself. */
const adapterKeys = /^spark\.tistream\.(?:command$|spark\.)/i

const byKey: ReadonlyMap<string, SettingName> = new Map(
  settingNames.flatMap((name) => {
    const spellings = [settingTable[name].key, otherKeys[name] ?? name].flatMap((key) => [
      key,
      key.replace(prefixes, ""),
    ])
    return [name, ...spellings].map((spelling) => [spelling.toLowerCase(), name] as const)
  }),
)

/** The setting that a key means: its whole key, that key without the prefix, or its option name, in any case. */
export const settingNamed = (key: string): SettingName | undefined => byKey.get(key.toLowerCase())

export const environmentName = (name: SettingName): string => `TISTREAM_${Text.camelToSnake(name).toUpperCase()}`

const check = (name: SettingName, spelling: string, input: unknown): Effect.Effect<Overrides, InvalidSetting> => {
  const { kind } = settingTable[name]
  if (kind.mayBeEmpty && input === "") return Effect.succeed({ [name]: undefined })
  const value = kind.read(input)
  if (value !== undefined) return Effect.succeed({ [name]: value })
  const given = kind.secret ? "" : `, not ${typeof input === "string" ? JSON.stringify(input) : String(input)}`
  return Effect.fail(new InvalidSetting({ key: spelling, message: `${spelling} must be ${kind.allowed}${given}` }))
}

const merged = <E>(parts: Iterable<Effect.Effect<Overrides, E>>): Effect.Effect<Overrides, E> =>
  Effect.map(Effect.all([...parts]), (all): Overrides => Object.assign({}, ...all))

const editDistance = (a: string, b: string): number => {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1))
    }
    above = row
  }
  return above[b.length]!
}

const nearest = (word: string, candidates: ReadonlyArray<string>): string => {
  const bare = (key: string): string => key.replace(prefixes, "").toLowerCase().slice(0, 200)
  const distances = candidates.map((candidate) => editDistance(bare(word), bare(candidate)))
  return candidates[distances.indexOf(Math.min(...distances))]!
}

const unknownKey = (key: string): Effect.Effect<Overrides> => {
  const isOurs = prefixes.test(key) ? !adapterKeys.test(key) : !/^spark\./i.test(key)
  const keys = settingNames.map((name) => settingTable[name].key)
  const warning = Effect.suspend(() => Effect.logWarning(`Unknown setting ${key}; did you mean ${nearest(key, keys)}?`))
  return Effect.as(isOurs ? warning : Effect.void, {})
}

/** Reads settings by their keys. An unknown key warns, but for Spark's own, which are ignored. */
export const fromKeys = (entries: Iterable<readonly [string, string]>): Effect.Effect<Overrides, InvalidSetting> =>
  merged(
    [...entries].map(([key, value]) => {
      const name = settingNamed(key)
      return name === undefined ? unknownKey(key) : check(name, key, value)
    }),
  )

export const fromOptions = ({ conf, ...typed }: Options): Effect.Effect<Overrides, InvalidSetting> =>
  merged([
    fromKeys(Object.entries(conf ?? {})),
    ...Object.entries(typed).map(([key, value]): Effect.Effect<Overrides, InvalidSetting> => {
      const name = settingNames.find((candidate) => candidate === key)
      if (name !== undefined) return value === undefined ? Effect.succeed({}) : check(name, key, value)
      const message = `Unknown option ${key}; did you mean ${nearest(key, settingNames)}?`
      return Effect.fail(new InvalidSetting({ key, message }))
    }),
  ])

/** Reads `TISTREAM_*` from Effect's ConfigProvider, which is the environment unless the program sets another. */
export const fromConfig: Effect.Effect<Overrides, InvalidSetting> = Effect.suspend(() =>
  merged(
    settingNames.map((name) => {
      const key = environmentName(name)
      return Config.option(Config.redacted(key)).pipe(
        Effect.mapError(() => new InvalidSetting({ key, message: `${key} cannot be read` })),
        Effect.flatMap((given) => {
          const value = Option.match(given, { onNone: () => "", onSome: Redacted.value })
          return value === "" ? Effect.succeed({}) : check(name, key, value)
        }),
      )
    }),
  ),
)
