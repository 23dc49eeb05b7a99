const NULL_AWARE_JOIN = "NOT IN repeats rows. With tidb_enable_null_aware_anti_join off, TiDB gives our answer"

/** The seeds of queries that TiDB 8.5 answers against its own rules, each with what it does. */
export const TIDB_FAULTS: Record<number, string> = {
  1687: "UNION gives 0.00 twice, where LEAST took one zero from an integer and one from a decimal",
  188: "ROLLUP gives two subtotals for one key, 0.00, where LEAST took some zeros from an integer and some from a decimal",
  1943: NULL_AWARE_JOIN,
  3215: "TIME reads the date that COALESCE(date, datetime) gives as the time 00:20:21",
  3301: NULL_AWARE_JOIN,
  4724: NULL_AWARE_JOIN,
  5136: NULL_AWARE_JOIN,
  2562: "UNION gives a row twice, where COALESCE took one 1 from an integer and one from a decimal",
}
