import { Data } from "effect"

/** A setting whose value is not allowed, or a settings file that cannot be read. It never holds a secret. */
export class InvalidSetting extends Data.TaggedError("InvalidSetting")<{
  /** The setting or file, as the user named it. */
  readonly key: string
  readonly message: string
}> {}
