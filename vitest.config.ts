import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const packages = fileURLToPath(new URL("./packages", import.meta.url))

const resolve = {
  alias: [
    { find: /^#(core|tikv|sql|embedded)\/(.*)$/, replacement: `${packages}/$1/src/$2.ts` },
    { find: /^tistream$/, replacement: `${packages}/tistream/src/index.ts` },
    { find: /^tistream\/(.*)$/, replacement: `${packages}/tistream/src/$1.ts` },
  ],
}

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      {
        resolve,
        test: {
          name: "unit",
          include: ["packages/*/test/**/*.test.ts", "examples/**/*.test.ts", "bench/**/*.test.ts"],
          exclude: ["**/*.live.test.ts"],
          setupFiles: ["packages/tistream/test/setup.ts"],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        resolve,
        test: {
          name: "live",
          include: ["packages/*/test/**/*.live.test.ts"],
          // The files share one cluster.
          poolOptions: { forks: { singleFork: true } },
          testTimeout: 1_800_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
})
