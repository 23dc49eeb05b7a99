import type { Contender } from "./client.js"
import { loadChunks, loadKeptObjects, loadMysql, loadReadyMade, loadTistream } from "./load.js"
import { lookupBare, lookupMysql, lookupTistream } from "./lookup.js"
import { queriesTidb, queriesTistream } from "./queries.js"
import { replayArrow, replayChunks, replayDuckDb, replayEncoding, replayObjects } from "./replay.js"
import { scanChunks, scanFoldedObjects, scanMysql, scanObjects, scanParquet, scanUndecoded } from "./scan.js"
import { startHelp, startNode } from "./start.js"

const table = {
  "scan chunks": scanChunks,
  "scan objects": scanObjects,
  "scan folded objects": scanFoldedObjects,
  "scan parquet": scanParquet,
  "scan undecoded": scanUndecoded,
  "scan mysql2 text objects": scanMysql("text", false),
  "scan mysql2 binary objects": scanMysql("binary", false),
  "scan mysql2 binary arrays": scanMysql("binary", true),
  "load tistream": loadTistream,
  "load kept objects": loadKeptObjects,
  "load chunks": loadChunks,
  "load mysql2 tuned": loadMysql("tuned"),
  "load mysql2 default": loadMysql("default"),
  "load ready-made": loadReadyMade,
  "tpch tistream": queriesTistream,
  "tpch tidb": queriesTidb,
  "lookup tistream": lookupTistream,
  "lookup mysql2": lookupMysql,
  "lookup bare calls": lookupBare,
  "start help": startHelp,
  "start node": startNode,
  "replay chunks": replayChunks,
  "replay objects": replayObjects,
  "replay arrow": replayArrow,
  "replay duckdb": replayDuckDb,
  "replay encoding": replayEncoding,
  "tenfold load": loadTistream,
  "tenfold scan": scanChunks,
}

/** The first word is the group, whose contenders take turns. */
export type ContenderName = keyof typeof table

export const contenders: Readonly<Record<ContenderName, Contender>> = table
