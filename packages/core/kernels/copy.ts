import { OVERREACH } from "../src/kernel-layout"

/** For short runs, where `memory.copy` costs more to call than to run. It reads and writes a few bytes too many. */
export function copyRoughly(from: u32, to: u32, size: u32): void {
  for (let at: u32 = 0; at < size; at += OVERREACH) {
    v128.store(to + at, v128.load(from + at))
    v128.store(to + at, v128.load(from + at, 16), 16)
    v128.store(to + at, v128.load(from + at, 32), 32)
    v128.store(to + at, v128.load(from + at, 48), 48)
  }
}
