// Compares the built package's public API with the listings in api/. With --update, rewrites them.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor"

const root = fileURLToPath(new URL("..", import.meta.url))
const packageJsonFullPath = join(root, "package.json")
const entries = Object.values(JSON.parse(readFileSync(packageJsonFullPath, "utf8")).exports).flatMap(
  ({ types }) => types ?? [],
)

const configFor = (types) =>
  ExtractorConfig.prepare({
    packageJsonFullPath,
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, types),
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { target: "es2023", module: "nodenext", strict: true, skipLibCheck: true, types: ["node"] },
          files: entries,
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: /(\w+)\.d\.ts$/.exec(types)[1],
        reportFolder: join(root, "api"),
        reportTempFolder: join(root, "node_modules/.cache/api"),
        // Programs depend on the shape of the types that exports mention, whether or not they can import them.
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { default: { logLevel: "none" } },
        tsdocMessageReporting: { default: { logLevel: "none" } },
      },
    },
  })

const localBuild = process.argv.includes("--update")
const changed = entries.filter(
  (types) => !Extractor.invoke(configFor(types), { localBuild, printApiReportDiff: !localBuild }).succeeded,
)
if (changed.length > 0) {
  console.error("The public API has changed. If every existing program still works, run: npm run check:api -- --update")
  process.exit(1)
}
