import { Context, Effect, Layer } from "effect"
import type { InvalidSetting } from "./invalid-setting.js"
import { fromPropertiesFile } from "./properties.js"
import { fromConfig, fromOptions } from "./sources.js"
import { settingNames, settingTable } from "./table.js"
import type { Options, SettingValues } from "./values.js"

export const defaultSettings: SettingValues = Object.fromEntries(
  settingNames.map((name) => {
    const { kind, fallback } = settingTable[name]
    return [name, fallback === undefined ? undefined : kind.read(fallback)]
  }),
) as unknown as SettingValues

/** Lays the options of one table or write over wider settings. */
export const withOptions = (settings: SettingValues, options: Options): Effect.Effect<SettingValues, InvalidSetting> =>
  Effect.map(fromOptions(options), (overrides) => ({ ...settings, ...overrides }))

/** Options for a program that also takes settings from outside. */
export type ConfigOptions = Options & {
  /** A file in the form of spark-defaults.conf. */
  readonly propertiesFile?: string | undefined
}

/** `options` beat the `TISTREAM_*` variables, which beat the properties file, which beats `base`. */
export const loadSettings = (
  { propertiesFile, ...options }: ConfigOptions,
  base: SettingValues = defaultSettings,
): Effect.Effect<SettingValues, InvalidSetting> =>
  Effect.gen(function* () {
    const file = propertiesFile === undefined ? {} : yield* fromPropertiesFile(propertiesFile)
    return yield* withOptions({ ...base, ...file, ...(yield* fromConfig) }, options)
  })

/** The settings in force. */
export class Settings extends Context.Tag("tistream/Settings")<Settings, SettingValues>() {
  /** Takes settings from code alone. */
  static readonly layer = (options: Options = {}): Layer.Layer<Settings, InvalidSetting> =>
    Layer.effect(Settings, withOptions(defaultSettings, options))

  /** Takes settings from code, Effect Config and a properties file, in that order of precedence. */
  static readonly layerConfig = (options: ConfigOptions = {}): Layer.Layer<Settings, InvalidSetting> =>
    Layer.effect(Settings, loadSettings(options))
}
