import { Unsupported } from "#core/errors"
export const runWrite = (..._: Array<unknown>): Unsupported => new Unsupported({ construct: "writes from SQL" })
export const explainWrite = runWrite
