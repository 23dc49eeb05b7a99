/** The seeds of queries that TiDB 8.5 answers against its own rules, each with what it does. */
export const TIDB_FAULTS: Record<number, string> = {
  188: "ROLLUP gives two subtotals for one key, 0.00, where LEAST took some zeros from an integer and some from a decimal",
}
