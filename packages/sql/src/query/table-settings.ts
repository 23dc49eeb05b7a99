import { isDeepStrictEqual } from "node:util"
import { Effect } from "effect"
import { InvalidSetting } from "../settings/invalid-setting.js"
import { withOptions } from "../settings/settings.js"
import { settingNames, settingTable } from "../settings/table.js"
import type { Options, SettingName, SettingValues } from "../settings/values.js"

const CLIENT_GROUPS = [settingTable.pd.group, settingTable.tls.group, settingTable.checkPrivileges.group]

/** These take effect when the client is built. A table that named another `pd` would silently read this cluster. */
const OF_THE_CLIENT: ReadonlyArray<SettingName> = [
  ...settingNames.filter((name) => CLIENT_GROUPS.includes(settingTable[name].group)),
  "databasePrefix",
  "newCollations",
  "scanConcurrency",
]

/** Lays a table's own options over the client's settings. */
export function tableSettings(shared: SettingValues, own: Options): Effect.Effect<SettingValues, InvalidSetting> {
  if (Object.keys(own).length === 0) return Effect.succeed(shared)
  return Effect.flatMap(withOptions(shared, own), (settings) => {
    const key = OF_THE_CLIENT.find((name) => !isDeepStrictEqual(settings[name], shared[name]))
    return key === undefined
      ? Effect.succeed(settings)
      : new InvalidSetting({
          key,
          message: `${key} holds for a whole client: give it to Cluster.layer, not to a table`,
        })
  })
}
