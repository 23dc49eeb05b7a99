CREATE TABLE people (id BIGINT PRIMARY KEY, name VARCHAR(32), pay DECIMAL(10,2), KEY by_name (name));
CREATE TABLE copies (id BIGINT PRIMARY KEY, name VARCHAR(32), pay DECIMAL(10,2));
CREATE TABLE accounts (
  id BIGINT PRIMARY KEY, email VARCHAR(32) COLLATE utf8mb4_general_ci, badge INT, note VARCHAR(32),
  UNIQUE KEY by_email (email), UNIQUE KEY by_badge (badge), KEY by_note (note)
);
CREATE TABLE visits (code VARCHAR(16), n BIGINT, UNIQUE KEY by_code (code), KEY by_n (n));
CREATE TABLE tickets (
  id BIGINT AUTO_INCREMENT PRIMARY KEY, n INT NOT NULL, state VARCHAR(8) NOT NULL DEFAULT 'it''s', fee DECIMAL(5,2) DEFAULT 1.5,
  opened DATETIME DEFAULT CURRENT_TIMESTAMP, twice INT AS (n * 2) STORED, KEY by_twice (twice)
);
CREATE TABLE tokens (id INT PRIMARY KEY, token VARCHAR(36) DEFAULT (uuid()));
CREATE TABLE readings (
  site VARCHAR(16) COLLATE utf8mb4_general_ci, n INT, v INT, PRIMARY KEY (site, n) CLUSTERED, KEY by_v (v)
) PARTITION BY HASH (n) PARTITIONS 3;
CREATE TABLE events (n INT, v INT, KEY by_v (v)) PARTITION BY RANGE (n) (
  PARTITION low VALUES LESS THAN (500), PARTITION high VALUES LESS THAN (MAXVALUE)
);
CREATE TABLE moments (id INT PRIMARY KEY, wall DATETIME(6), instant TIMESTAMP(6) NULL);
CREATE TABLE shifts (id INT PRIMARY KEY, instant TIMESTAMP NULL, hour INT AS (HOUR(instant)) STORED);
CREATE TABLE deadlines (
  id INT PRIMARY KEY, wall DATETIME DEFAULT '2021-07-01 12:00:00', instant TIMESTAMP DEFAULT '2021-07-01 12:00:00'
);
CREATE TABLE everything (
  id INT PRIMARY KEY, tiny TINYINT, big BIGINT UNSIGNED, bits BIT(9), y YEAR, f FLOAT, d DOUBLE, wide DECIMAL(65,30),
  day DATE, t TIME(6), e ENUM('a','b'), s SET('x','y'), j JSON, b VARBINARY(8), v VECTOR(2)
);
CREATE TABLE parents (id INT PRIMARY KEY);
CREATE TABLE children (id INT PRIMARY KEY, parent INT, KEY by_parent (parent), FOREIGN KEY (parent) REFERENCES parents (id));
