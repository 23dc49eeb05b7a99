// One contender in a process of its own, so that CPU time and peak memory are its alone.
import { type ContenderName, contenders } from "./contenders/all.js"
import type { Target } from "./target.js"

process.once("message", async ({ name, target }: { name: ContenderName; target: Target }) => {
  process.send!(await contenders[name](target), () => process.exit(0))
})
