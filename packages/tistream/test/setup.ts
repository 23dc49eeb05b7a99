import { setImmediate } from "node:timers/promises"
import { beforeEach } from "vitest"

// Tests on the embedded cluster do no I/O. Without a turn of the event loop between them, vitest's own calls time out.
beforeEach(() => setImmediate())
