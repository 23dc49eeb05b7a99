/** DDL does not wait for a writer outside TiDB, so the writer looks at the definition again at its commit timestamp. */
import { isDeepStrictEqual } from "node:util"
import { Effect } from "effect"
import { equalBytes } from "#core/codec/bytes"
import { tableKey } from "#core/model/meta-keys"
import { parseTableInfo } from "#core/model/schema-json"
import { bytesToText } from "#core/values/text"
import type { ReadError } from "#tikv/errors"
import type { Snapshot } from "#tikv/read/snapshot"
import { millisOf } from "#tikv/timestamp"
import { Catalog } from "../catalog/catalog.js"
import type { SchemaView } from "../catalog/schema-view.js"
import { attempt, type ThrownError } from "../read/attempt.js"
import { type RowError, SchemaChanged, TableLocked } from "./errors.js"
import { requireWritable } from "./global-variables.js"
import { type Referrer, referrersOf } from "./referrers.js"
import type { WriteTarget } from "./target.js"

/** Table locks and TiFlash's progress rewrite these members, which have no bearing on rows. */
const VOLATILE: ReadonlyArray<string> = ["Lock", "update_timestamp", "revision", "tiflash_replica"]

const essence = (definition: Uint8Array): unknown =>
  Object.entries(JSON.parse(bytesToText(definition))).filter(([member]) => !VOLATILE.includes(member))

/** Fails unless the table is at `at` as it was when it was opened, and free of others' table locks. */
const checkUnchanged = (
  { table, name }: WriteTarget,
  at: Snapshot,
  { holdsLock }: { readonly holdsLock: boolean },
): Effect.Effect<void, ReadError | ThrownError | SchemaChanged | TableLocked> =>
  Effect.gen(function* () {
    const definition = yield* at.get(tableKey(table.database.id, table.info.id))
    if (definition === undefined)
      return yield* new SchemaChanged({ table: name, reason: "it was dropped, truncated or moved during the write" })
    const isSame = equalBytes(definition, table.definition)
    const { lock } = isSame ? table.info : yield* attempt(() => parseTableInfo(definition))
    if (!isSame && !isDeepStrictEqual(essence(definition), essence(table.definition))) {
      return yield* new SchemaChanged({ table: name, reason: "DDL changed it during the write" })
    }
    if (lock !== undefined && !holdsLock) return yield* new TableLocked({ table: name })
  })

const nameOf = ({ child, key }: Referrer): string => `${child.info.id}:${key.name}`

/** Fails if a foreign key to the table was added while its rows were being removed. */
const checkNoNewReferrers = (
  { table, name }: WriteTarget,
  referrers: ReadonlyArray<Referrer>,
  now: SchemaView,
): Effect.Effect<void, ReadError | ThrownError | SchemaChanged> =>
  Effect.flatMap(referrersOf(now, table), (current) =>
    current.every((referrer) => referrers.map(nameOf).includes(nameOf(referrer)))
      ? Effect.void
      : new SchemaChanged({ table: name, reason: "a foreign key to it was added during the write" }),
  )

/** Saves a short write two round trips. TiDB's servers also learn of a read-only switch only after a moment. */
const SWITCH_TRUSTED_MILLIS = 1000

/** Fails unless the tables may still be written at the commit's snapshot. A failover can begin during a long write. */
export const checkBeforeCommit = (
  writes: ReadonlyArray<{ readonly target: WriteTarget; readonly holdsLock: boolean }>,
  at: Snapshot,
): Effect.Effect<void, ReadError | RowError | SchemaChanged | TableLocked, Catalog> =>
  Effect.gen(function* () {
    const now = (yield* Catalog).at(at)
    for (const { target, holdsLock } of writes) {
      yield* checkUnchanged(target, at, { holdsLock })
      if (target.referrers !== undefined) yield* checkNoNewReferrers(target, target.referrers, yield* now)
    }
    const first = writes[0]?.target
    if (first !== undefined && millisOf(at.ts) - millisOf(first.schema.snapshot.ts) >= SWITCH_TRUSTED_MILLIS) {
      yield* requireWritable(yield* now, first.name)
    }
  })
