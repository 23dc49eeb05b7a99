import { randomQuery, topics } from "./queries.js"

/** Queries that random ones seldom reach, each for one rewrite or one way between DuckDB and the evaluator. */
const chosen = [
  "SELECT a.id, b.id FROM ta a LEFT JOIN tb b ON a.i = b.i AND a.j = 1 WHERE b.id IS NULL",
  "SELECT a.id, b.one FROM ta a LEFT JOIN (SELECT i, 1 AS one FROM tc) b ON a.i = b.i WHERE b.one IS NULL OR b.one = 1",
  "SELECT a.id, (SELECT COUNT(*) FROM tc b WHERE b.i = a.i) n FROM ta a WHERE (SELECT COUNT(*) FROM tc b WHERE b.j = a.j) = 0",
  "SELECT a.id, (SELECT COUNT(*) FROM tc b WHERE b.i = a.i GROUP BY b.i) FROM ta a",
  "SELECT a.id, (SELECT COUNT(*) + 1 FROM tc b WHERE b.i < a.i HAVING COUNT(*) < 3) FROM ta a",
  "SELECT a.id, (SELECT /*+ NO_DECORRELATE() */ COUNT(*) FROM tb b WHERE b.ci = a.bin COLLATE utf8mb4_bin) FROM ta a",
  "SELECT a.id, (SELECT HEX(a.ci) FROM tc b WHERE b.id = 1), (SELECT a.id) FROM ta a",
  "SELECT a.id, (SELECT SUM(n) FROM (SELECT ROW_NUMBER() OVER (ORDER BY b.id) n FROM tb b WHERE b.i <= a.i) w) FROM tc a",
  "SELECT a.id, (SELECT COUNT(c.id) FROM tb b LEFT JOIN tc c ON c.i = b.i AND c.j > a.j) FROM tc a",
  "SELECT a.id FROM ta a WHERE (a.i, a.j) NOT IN (SELECT b.i, b.j FROM tc b WHERE b.i > 0)",
  "SELECT a.id, (a.i, a.ci) IN (SELECT b.i, b.ci FROM tb b) FROM ta a",
  "SELECT id FROM ta WHERE i NOT IN (SELECT i FROM tb WHERE id < 0)",
  "SELECT id FROM ta WHERE d > (SELECT AVG(d) FROM tb WHERE d < 5) AND EXISTS (SELECT 1 FROM tc WHERE i = 7 OR id = 1)",
  "SELECT id, (SELECT i FROM tb WHERE id < 0) FROM tc",
  "SELECT q * 3, q = 0.333333 FROM (SELECT a.d / 3 AS q, a.id FROM ta a JOIN tb b ON a.id = b.id) x JOIN tc c ON c.id = x.id",
  "SELECT SUM(a.d4 * b.d4), SUM(a.d4 + b.wide) FROM ta a JOIN tb b ON a.i = b.i",
  "SELECT a.id, b.id FROM ta a JOIN tb b ON a.d4 * b.d4 > a.d4 + 1",
  "SELECT a.id, b.id FROM ta a JOIN tb b ON a.ubig = b.big",
  "SELECT a.id, b.id FROM ta a JOIN tb b ON a.day = b.at",
  "SELECT a.id, b.id FROM ta a JOIN tb b ON a.size = b.bin",
  "SELECT a.id, IF(a.i > 1, a.d, b.i), COALESCE(b.d4, a.d) FROM ta a LEFT JOIN tc b ON a.id = b.id",
  "SELECT a.id FROM ta a JOIN (SELECT id FROM tb ORDER BY d, id LIMIT 3) b ON a.id = b.id",
  "SELECT * FROM (SELECT id, i FROM ta ORDER BY id LIMIT 6) x WHERE i > 0",
  "SELECT * FROM (SELECT id, i, SUM(j) OVER (PARTITION BY i) s, ROW_NUMBER() OVER (ORDER BY id) n FROM ta) x WHERE i = 1",
  "SELECT * FROM (SELECT COUNT(*) n FROM ta) x WHERE 1 = 0",
  "SELECT COUNT(*) FROM ta, tb, (SELECT 1 UNION ALL SELECT 2) c",
  "SELECT COUNT(*), SUM(d), MIN(ci), BIT_AND(j), GROUP_CONCAT(id) FROM ta WHERE id < 0",
  "SELECT i, COUNT(*) FROM ta WHERE id < 0 GROUP BY i WITH ROLLUP",
  "SELECT a.i, b.j, SUM(a.d), GROUPING(b.j) FROM ta a JOIN tb b ON a.id = b.id GROUP BY a.i, b.j WITH ROLLUP",
  "SELECT i, ROUND(VAR_POP(x), 4), ROUND(STDDEV_SAMP(d), 2), JSON_LENGTH(JSON_ARRAYAGG(id)) FROM ta GROUP BY i",
  "SELECT NULL, a.id FROM ta a JOIN (SELECT NULL AS n, id FROM tc) b ON a.id = b.id AND b.n IS NULL",
  "WITH w AS (SELECT i, SUM(d) s FROM ta GROUP BY i) SELECT i FROM w WHERE s = (SELECT MAX(s) FROM w)",
  "WITH RECURSIVE n (v) AS (SELECT 1 UNION ALL SELECT v + 1 FROM n WHERE v < 1000) SELECT COUNT(*), SUM(v) FROM n",
  "WITH RECURSIVE n (v) AS (SELECT 1 UNION SELECT (v + 1) % 5 FROM n) SELECT a.v, b.v FROM n a JOIN n b ON a.v = b.v + 1",
  "WITH RECURSIVE n (v) AS (SELECT 1 UNION ALL SELECT v + 1 FROM n LIMIT 7) SELECT * FROM n",
  "SELECT id, SUM(j) OVER (ORDER BY i RANGE BETWEEN 3 PRECEDING AND 1 PRECEDING) FROM ta",
  "SELECT id, COUNT(*) OVER (ORDER BY id ROWS BETWEEN 2 FOLLOWING AND 1 FOLLOWING), LAG(d / 3, 1, 0) OVER (ORDER BY id) FROM tc",
].map((sql) => ({ sql, ordered: false }))

/** The queries whose answers are recorded in answers.jsonl. */
export const recordedQueries = [
  ...chosen,
  ...topics.flatMap((topic) => Array.from({ length: 25 }, (_, seed) => randomQuery(topic, seed))),
]
