const ROWS = "INSERT INTO $ (id, s) VALUES (1, 'a'), (2, 'B '), (3, NULL), (-4, 'é'), (11, 'abc')"

/** Setup statements for layouts that the recorded tables lack. `$` stands for the table's name. */
export const LAYOUTS: Record<string, Array<string>> = {
  many_unique: ["CREATE TABLE $ (id TINYINT PRIMARY KEY, a TINYINT UNIQUE, b CHAR(1) UNIQUE, c BIT(3) UNIQUE)"],
  text_array: [
    `CREATE TABLE $ (id INT, s VARCHAR(8) COLLATE utf8mb4_general_ci, doc JSON, PRIMARY KEY (s, id) CLUSTERED,
      KEY i (id, (CAST(JSON_EXTRACT(JSON_ARRAY(JSON_ARRAY(s, 'k ', 'k')), '$[0]') AS CHAR(8) ARRAY)), s))`,
  ],
  unique_array: ["CREATE TABLE $ (id INT PRIMARY KEY, doc JSON, UNIQUE i ((CAST(doc AS SIGNED ARRAY))))"],
  unsigned_array: ["CREATE TABLE $ (id INT, doc JSON, KEY i ((CAST(doc AS UNSIGNED ARRAY)), id))"],
  char_array: ["CREATE TABLE $ (id INT PRIMARY KEY, doc JSON, KEY i ((CAST(doc AS CHAR(4) ARRAY))))"],
  binary_array: ["CREATE TABLE $ (id INT PRIMARY KEY, doc JSON, KEY i ((CAST(doc AS BINARY(4) ARRAY))))"],
  expressions: [
    `CREATE TABLE $ (id INT, s VARCHAR(8) COLLATE utf8mb4_unicode_ci, doc JSON, PRIMARY KEY (s(2), id) CLUSTERED,
      KEY i ((UPPER(s)), (id + 1)), KEY j ((REVERSE(s))), KEY k ((MD5(s))), KEY l ((JSON_LENGTH(doc))), KEY m ((JSON_TYPE(doc))))`,
  ],
  generated: [
    `CREATE TABLE $ (id SMALLINT PRIMARY KEY, d DECIMAL(6,2), at DATETIME(3), s VARCHAR(8), doc JSON,
      third DECIMAL(8,3) AS (d / 3), whole INT AS (third * 2) STORED, day DATE AS (DATE(at) + INTERVAL 1 MONTH),
      head CHAR(3) AS (LEFT(CONCAT(s, ' '), 3)), first VARCHAR(40) AS (doc->>'$[0]'), sign ENUM('-','+') AS (IF(d < 0, '-', '+')),
      KEY (third), KEY (whole), KEY (day, head), KEY (first), KEY (sign))`,
  ],
  generated_key: [
    `CREATE TABLE $ (id SMALLINT NOT NULL, s VARCHAR(8), k INT AS (id * 3) STORED NOT NULL, PRIMARY KEY (k) CLUSTERED, KEY (s))
      PARTITION BY HASH (k) PARTITIONS 4`,
  ],
  virtual_partition: [
    "CREATE TABLE $ (id SMALLINT, s CHAR(4), k INT AS (id + 1), KEY (s)) PARTITION BY HASH (k) PARTITIONS 3",
  ],
  checks: [
    `CREATE TABLE $ (id INT PRIMARY KEY, n TINYINT DEFAULT 3, s VARCHAR(8) COLLATE utf8mb4_general_ci,
      CHECK (n <> id), CHECK (s NOT IN ('B', 'ana')), CHECK (n > 0) NOT ENFORCED)`,
  ],
  automatic_in_key: ["CREATE TABLE $ (s VARCHAR(8), id INT AUTO_INCREMENT, n INT, PRIMARY KEY (id, s) CLUSTERED)"],
  by_timestamp: [
    "CREATE TABLE $ (id INT, at TIMESTAMP(3) NOT NULL, PRIMARY KEY (at, id) CLUSTERED) PARTITION BY KEY (at) PARTITIONS 3",
  ],
  by_two_columns: [
    `CREATE TABLE $ (id INT, s VARCHAR(8) COLLATE utf8mb4_general_ci, n INT, UNIQUE (n) GLOBAL) PARTITION BY RANGE COLUMNS (s, id)
      (PARTITION a VALUES LESS THAN ('a', 3), PARTITION b VALUES LESS THAN ('b', MAXVALUE), PARTITION c VALUES LESS THAN (MAXVALUE, 0))`,
  ],
  zero_date_bound: [
    "SET sql_mode = ''",
    `CREATE TABLE $ (id INT, d DATE, n INT, KEY (n)) PARTITION BY RANGE COLUMNS (d)
      (PARTITION a VALUES LESS THAN ('0000-00-00'), PARTITION b VALUES LESS THAN ('2021-01-01'), PARTITION c VALUES LESS THAN (MAXVALUE))`,
    "SET sql_mode = DEFAULT",
  ],
  columns_moved: [
    "CREATE TABLE $ (gone INT, s VARCHAR(8), id INT PRIMARY KEY)",
    ROWS,
    "ALTER TABLE $ ADD COLUMN at TIMESTAMP NULL DEFAULT '2020-01-01' FIRST, ADD COLUMN e ENUM('x','y') NOT NULL",
    "ALTER TABLE $ DROP COLUMN gone",
    "ALTER TABLE $ ADD INDEX (at, e, s)",
    "ALTER TABLE $ MODIFY s CHAR(6) COLLATE utf8mb4_bin FIRST",
    "ALTER TABLE $ ALTER COLUMN at SET DEFAULT NULL",
  ],
  key_added: [
    "CREATE TABLE $ (id INT, s VARCHAR(8), KEY (s))",
    ROWS,
    "ALTER TABLE $ ADD PRIMARY KEY (id) NONCLUSTERED",
  ],
  widened: [
    "CREATE TABLE $ (id INT PRIMARY KEY, s CHAR(3), d DECIMAL(4,1) DEFAULT 1, e ENUM('x') DEFAULT 'x', KEY (s), KEY (d), KEY (e))",
    ROWS,
    "ALTER TABLE $ MODIFY s VARCHAR(8)",
    "ALTER TABLE $ MODIFY d DECIMAL(12,1)",
    "ALTER TABLE $ MODIFY e ENUM('x','y')",
  ],
  repartitioned: [
    "CREATE TABLE $ (id INT, s VARCHAR(8), UNIQUE i (s))",
    ROWS,
    "ALTER TABLE $ PARTITION BY HASH (id) PARTITIONS 2 UPDATE INDEXES (i GLOBAL)",
    "ALTER TABLE $ ADD PARTITION PARTITIONS 1",
  ],
  child: [
    "CREATE TABLE $_parent (s VARCHAR(8) COLLATE utf8mb4_general_ci PRIMARY KEY CLUSTERED, n INT UNIQUE)",
    "INSERT INTO $_parent VALUES ('', 0), ('a', 1), ('ab', 2), ('abc', 3), ('b', 4), ('e', 5), ('ana', -1), ('bo', -2), ('cy', -3)",
    `CREATE TABLE $ (id INT PRIMARY KEY, s VARCHAR(2) COLLATE utf8mb4_general_ci, n INT DEFAULT 1,
      FOREIGN KEY (s) REFERENCES $_parent (s))`,
  ],
}
