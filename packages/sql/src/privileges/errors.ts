import { Data } from "effect"

/** The user's grants in TiDB do not allow this, or they could not be learnt. */
export class AccessDenied extends Data.TaggedError("AccessDenied")<{ readonly message: string }> {}
