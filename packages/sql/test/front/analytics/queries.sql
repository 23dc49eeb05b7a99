-- Queries as analysts write them, over the tables of shop.ts. Each has one right answer.

-- Revenue over time
SELECT DATE_FORMAT(placed_at, '%Y-%m') AS month, COUNT(*) orders, COUNT(DISTINCT user_id) buyers, SUM(total) revenue, ROUND(AVG(total), 2) aov FROM orders WHERE status NOT IN ('cancelled', 'refunded') GROUP BY month ORDER BY month;
SELECT YEAR(placed_at) y, QUARTER(placed_at) q, CONCAT(YEAR(placed_at), '-Q', QUARTER(placed_at)) label, SUM(total) FROM orders GROUP BY 1, 2, 3 ORDER BY 1, 2;
SELECT DATE_SUB(DATE(placed_at), INTERVAL WEEKDAY(placed_at) DAY) AS week_start, SUM(total - COALESCE(discount, 0)) net FROM orders GROUP BY week_start ORDER BY week_start DESC LIMIT 6;
SELECT STR_TO_DATE(CONCAT(YEARWEEK(placed_at, 3), ' Monday'), '%x%v %W') wk, COUNT(*) FROM orders GROUP BY 1 ORDER BY 1, 2 LIMIT 5;
SELECT CAST(DATE_FORMAT(placed_at, '%Y-%m-01') AS DATE) m, LAST_DAY(MIN(placed_at)), SUM(total) / DAY(LAST_DAY(MIN(placed_at))) per_day FROM orders GROUP BY m ORDER BY m;
SELECT MAKEDATE(YEAR(placed_at), 1) + INTERVAL QUARTER(placed_at) - 1 QUARTER AS q, COUNT(*) FROM orders GROUP BY q ORDER BY q;
WITH m AS (SELECT DATE_FORMAT(day, '%Y-%m') ym, SUM(net) rev FROM paid GROUP BY 1) SELECT ym, rev, LAG(rev) OVER w prev, ROUND((rev - LAG(rev) OVER w) / LAG(rev) OVER w * 100, 1) growth, CONCAT(ROUND(100 * rev / SUM(rev) OVER (), 2), '%') share FROM m WINDOW w AS (ORDER BY ym) ORDER BY ym;
SELECT day, SUM(net) s, SUM(SUM(net)) OVER (ORDER BY day) running, AVG(SUM(net)) OVER (ORDER BY day ROWS BETWEEN 6 PRECEDING AND CURRENT ROW) ma7 FROM paid GROUP BY day ORDER BY day LIMIT 10;
SELECT day, SUM(SUM(net)) OVER (ORDER BY day RANGE BETWEEN INTERVAL 6 DAY PRECEDING AND CURRENT ROW) last7 FROM paid GROUP BY day ORDER BY day LIMIT 10;
WITH RECURSIVE d AS (SELECT DATE('2024-02-25') dt UNION ALL SELECT dt + INTERVAL 1 DAY FROM d WHERE dt < '2024-03-04') SELECT d.dt, DAYNAME(d.dt), COUNT(o.id), IFNULL(SUM(o.total), 0) FROM d LEFT JOIN orders o ON DATE(o.placed_at) = d.dt GROUP BY d.dt ORDER BY d.dt;
WITH RECURSIVE d (dt) AS (SELECT '2024-02-27' UNION ALL SELECT DATE_ADD(dt, INTERVAL 1 DAY) FROM d WHERE dt < '2024-03-02') SELECT dt, (SELECT COUNT(*) FROM orders WHERE placed_at >= dt AND placed_at < dt + INTERVAL 1 DAY) FROM d ORDER BY dt;
WITH RECURSIVE m AS (SELECT MIN(day) s, MAX(day) e FROM paid UNION ALL SELECT s + INTERVAL 30 DAY, e FROM m WHERE s < e) SELECT s, DATEDIFF(e, s) FROM m ORDER BY s;
SELECT a.m, a.rev, b.rev, a.rev / b.rev - 1 FROM (SELECT EXTRACT(YEAR_MONTH FROM day) m, SUM(net) rev FROM paid GROUP BY 1) a LEFT JOIN (SELECT EXTRACT(YEAR_MONTH FROM day) m, SUM(net) rev FROM paid GROUP BY 1) b ON PERIOD_ADD(b.m, 1) = a.m ORDER BY 1;
SELECT HOUR(placed_at) DIV 6 * 6 AS h, SUM(DAYOFWEEK(placed_at) IN (1, 7)) weekend, SUM(WEEKDAY(placed_at) < 5) weekday FROM orders GROUP BY h ORDER BY h;
SELECT COUNT(*), MIN(day_key), STR_TO_DATE(MAX(day_key), '%Y%m%d'), DATE(MIN(day_key)) FROM orders WHERE day_key BETWEEN DATE_FORMAT('2024-01-15' - INTERVAL 30 DAY, '%Y%m%d') AND '20240115';
SELECT COUNT(*) FROM orders WHERE day_key = DATE(placed_at) AND LEFT(day_key, 6) = '202401' AND placed_at LIKE '2024-01%' AND SUBSTR(placed_at, 12, 2) < 12;
SELECT COUNT(*) FROM orders WHERE placed_at BETWEEN '2024-01-01' AND '2024-01-31' OR placed_at > 20240320 OR DATE(shipped_at) = '2023/12/05';
SELECT COUNT(*) FROM orders WHERE placed_at < NOW() - INTERVAL 7 DAY AND placed_at < CURDATE() AND TO_DAYS(NOW()) - TO_DAYS(placed_at) > 1 AND UNIX_TIMESTAMP(placed_at) < UNIX_TIMESTAMP();
SELECT status, AVG(TIMESTAMPDIFF(HOUR, placed_at, shipped_at)) / 24, MAX(TIMEDIFF(shipped_at, placed_at)), SEC_TO_TIME(AVG(TIMESTAMPDIFF(SECOND, placed_at, shipped_at))), AVG(DATEDIFF(shipped_at, placed_at)) FROM orders GROUP BY status;
SELECT id, shipped_at - placed_at, UNIX_TIMESTAMP(shipped_at) - UNIX_TIMESTAMP(placed_at), IFNULL(shipped_at, 'pending'), COALESCE(shipped_at, placed_at), IF(shipped_at IS NULL, '', DATE(shipped_at)) FROM orders WHERE id <= 6;
SELECT DATE(CONVERT_TZ(placed_at, 'UTC', 'Asia/Shanghai')) d, COUNT(*) FROM orders WHERE id < 9 GROUP BY d;
SELECT FROM_UNIXTIME(AVG(UNIX_TIMESTAMP(placed_at))), FROM_DAYS(AVG(TO_DAYS(placed_at))), MAX(placed_at) - INTERVAL 1 YEAR, TIMESTAMPDIFF(MONTH, MIN(placed_at), MAX(placed_at)) FROM orders;

-- Pivots, shares and totals
SELECT country, SUM(CASE WHEN status = 'paid' THEN total ELSE 0 END) paid, SUM(IF(status = 'refunded', -total, 0)) back, COUNT(CASE WHEN coupon <> '' THEN 1 END) / COUNT(*) rate, AVG(status = 'new'), COUNT(DISTINCT IF(total > 500, user_id, NULL)) FROM orders o JOIN users u ON u.id = o.user_id GROUP BY country;
SELECT status, COUNT(*) * 100.0 / (SELECT COUNT(*) FROM orders) pct, COUNT(*) / SUM(COUNT(*)) OVER () frac, FORMAT(SUM(total), 2), CONCAT('$', FORMAT(AVG(total), 0)) FROM orders GROUP BY status ORDER BY FIELD(status, 'new', 'paid', 'shipped'), status;
SELECT IFNULL(country, 'all') c, IFNULL(plan, 'all') p, COUNT(*), GROUPING(country), GROUPING(country, plan) FROM users GROUP BY country, plan WITH ROLLUP;
SELECT IF(GROUPING(status), 'TOTAL', status) s, SUM(total), COUNT(DISTINCT user_id) FROM orders GROUP BY status WITH ROLLUP ORDER BY GROUPING(status), s;
SELECT COALESCE(status, 'TOTAL') s, SUM(total) FROM orders GROUP BY status WITH ROLLUP;
SELECT YEAR(placed_at) y, MONTH(placed_at) m, SUM(total) t FROM orders GROUP BY y, m WITH ROLLUP HAVING t > 9000;
SELECT status, SUM(total) FROM orders GROUP BY status UNION ALL SELECT 'total', SUM(total) FROM orders UNION ALL SELECT 'average', AVG(total) FROM orders UNION ALL SELECT 'count', COUNT(*) FROM orders;
SELECT 'users' AS metric, COUNT(*) AS value FROM users UNION ALL SELECT 'last', MAX(placed_at) FROM orders UNION ALL SELECT 'rating', AVG(rating) FROM products UNION ALL SELECT 'rate', 1 / 3;
SELECT CASE WHEN total < 100 THEN '0-99' WHEN total < 500 THEN '100-499' ELSE '500+' END bucket, COUNT(*), MIN(total), MAX(total) FROM orders GROUP BY bucket ORDER BY MIN(total);
SELECT FLOOR(total / 200) * 200 lo, CONCAT(FLOOR(total / 200) * 200, '-', FLOOR(total / 200) * 200 + 199) label, REPEAT('#', COUNT(*) / 5) bar FROM orders GROUP BY 1, 2 ORDER BY 1;
SELECT ELT(INTERVAL(total, 0, 100, 500), 's', 'm', 'l') size, COUNT(*) FROM orders GROUP BY size;
SELECT category, SUM(qty * unit_price) rev, SUM(qty * (unit_price - cost)) margin, SUM(qty * (unit_price - cost)) / NULLIF(SUM(qty * unit_price), 0) pct, SUM(qty * unit_price) / SUM(qty) avg_price, ROUND(SUM(qty * weight), 2) kg FROM items i JOIN products p ON p.id = i.product_id GROUP BY category;
SELECT SUM(total / 1.19), SUM(total) / 1.19, AVG(total / 3), SUM(ROUND(total * 0.075, 2)), SUM(total * discount / 100), SUM(total) / COUNT(*) / 7, CAST(SUM(total) AS SIGNED), SUM(total) DIV 7 FROM orders;
SELECT ROUND(STDDEV(total), 4), ROUND(VAR_SAMP(total), 2), ROUND(EXP(AVG(LN(total))), 4), APPROX_COUNT_DISTINCT(user_id), APPROX_PERCENTILE(total, 50), APPROX_PERCENTILE(placed_at, 90), APPROX_PERCENTILE(user_id, 1) FROM orders;
SELECT kind, APPROX_PERCENTILE(ms, 95), APPROX_PERCENTILE(ms / 7, 50), APPROX_COUNT_DISTINCT(user_id, dt) FROM events GROUP BY kind;
SELECT ROUND((COUNT(*) * SUM(qty * unit_price) - SUM(qty) * SUM(unit_price)) / SQRT((COUNT(*) * SUM(qty * qty) - POW(SUM(qty), 2)) * (COUNT(*) * SUM(unit_price * unit_price) - POW(SUM(unit_price), 2))), 6) r FROM items;
SELECT id, ROUND((total - AVG(total) OVER ()) / STDDEV_POP(total) OVER (), 3) z FROM orders ORDER BY ABS(z) DESC, id LIMIT 4;
SELECT (SELECT COUNT(*) FROM users) u, (SELECT SUM(total) FROM orders) / (SELECT COUNT(*) FROM users) arpu, (SELECT MAX(total) FROM orders WHERE total < (SELECT MAX(total) FROM orders)) second;

-- Ranks, medians and top rows
SELECT * FROM (SELECT user_id, id, total, ROW_NUMBER() OVER (PARTITION BY user_id ORDER BY placed_at DESC) rn FROM orders) t WHERE rn = 1 AND user_id < 8;
SELECT o.id, o.user_id FROM orders o LEFT JOIN orders n ON n.user_id = o.user_id AND n.placed_at > o.placed_at WHERE n.id IS NULL AND o.user_id < 8;
SELECT id FROM orders WHERE (user_id, placed_at) IN (SELECT user_id, MIN(placed_at) FROM orders GROUP BY user_id) AND user_id < 8;
SELECT name, salary FROM staff s WHERE 2 > (SELECT COUNT(DISTINCT salary) FROM staff t WHERE t.dept = s.dept AND t.salary > s.salary);
SELECT user_id, SUBSTRING_INDEX(GROUP_CONCAT(status ORDER BY placed_at DESC), ',', 1) last_status, GROUP_CONCAT(DISTINCT status ORDER BY status SEPARATOR ' | '), GROUP_CONCAT(id, ':', total ORDER BY id) FROM orders WHERE user_id < 6 GROUP BY user_id;
SELECT status, AVG(total) median FROM (SELECT status, total, ROW_NUMBER() OVER (PARTITION BY status ORDER BY total) rn, COUNT(*) OVER (PARTITION BY status) n FROM orders) t WHERE rn IN (FLOOR((n + 1) / 2), CEIL((n + 1) / 2)) GROUP BY status;
SELECT MIN(IF(p >= 0.5, ms, NULL)) p50, MIN(IF(p >= 0.95, ms, NULL)) p95 FROM (SELECT ms, CUME_DIST() OVER (ORDER BY ms) p FROM events WHERE ms IS NOT NULL) t;
WITH r AS (SELECT user_id, DATEDIFF('2024-04-01', MAX(placed_at)) rec, COUNT(*) f, SUM(total) m FROM orders GROUP BY user_id) SELECT user_id, CONCAT(NTILE(4) OVER (ORDER BY rec DESC, user_id), NTILE(4) OVER (ORDER BY f, user_id), NTILE(4) OVER (ORDER BY m)) rfm FROM r ORDER BY rfm DESC, user_id LIMIT 6;
SELECT product_id, rev, CASE WHEN SUM(rev) OVER (ORDER BY rev DESC) / SUM(rev) OVER () <= 0.8 THEN 'A' ELSE 'B' END abc FROM (SELECT product_id, SUM(qty * unit_price) rev FROM items GROUP BY 1) t;
SELECT DISTINCT dept, FIRST_VALUE(name) OVER (PARTITION BY dept ORDER BY salary DESC, id) top, AVG(salary) OVER (PARTITION BY dept) FROM staff ORDER BY dept;
SELECT name, DENSE_RANK() OVER (ORDER BY salary DESC) `rank`, PERCENT_RANK() OVER (ORDER BY salary), salary - AVG(salary) OVER (PARTITION BY dept), LAST_VALUE(name) OVER (ORDER BY hired, id ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) FROM staff;
SELECT id, ROW_NUMBER() OVER (ORDER BY id) - 5, RANK() OVER (ORDER BY salary) - RANK() OVER (ORDER BY hired), COUNT(*) OVER (PARTITION BY 1), SUM(salary) OVER (ORDER BY NULL) FROM staff;
SELECT id, SUM(1) OVER (PARTITION BY dept ORDER BY id), LEAD(hired, 1, '9999-12-31') OVER (ORDER BY hired), LAG(bonus, 1, 0) OVER (ORDER BY id), MAX(hired) OVER (PARTITION BY dept) FROM staff;
(SELECT 'top' k, id, total FROM orders ORDER BY total DESC LIMIT 2) UNION ALL (SELECT 'bottom', id, total FROM orders ORDER BY total LIMIT 2) ORDER BY total;
SELECT IFNULL((SELECT DISTINCT salary FROM staff ORDER BY salary DESC LIMIT 1 OFFSET 1), NULL) second_highest;
SELECT u.id, (SELECT total FROM orders o WHERE o.user_id = u.id ORDER BY placed_at DESC LIMIT 1) last_total, (SELECT COUNT(*) FROM orders WHERE user_id = u.id) n FROM users u ORDER BY n DESC, u.id LIMIT 5;
SELECT u.id, o.id FROM users u LEFT JOIN orders o ON o.user_id = u.id AND o.total > (SELECT AVG(total) * 1.7 FROM orders) WHERE u.id < 9;
SELECT user_id, COUNT(*) c FROM orders GROUP BY user_id HAVING c >= ALL (SELECT COUNT(*) FROM orders GROUP BY user_id);
SELECT user_id FROM orders GROUP BY user_id HAVING SUM(total) > 1.5 * (SELECT AVG(s) FROM (SELECT SUM(total) s FROM orders GROUP BY user_id) x) ORDER BY SUM(total) DESC;

-- Cohorts, funnels and sessions
WITH f AS (SELECT user_id, MIN(placed_at) first_at FROM orders GROUP BY 1) SELECT DATE_FORMAT(first_at, '%Y-%m') cohort, PERIOD_DIFF(DATE_FORMAT(placed_at, '%Y%m'), DATE_FORMAT(first_at, '%Y%m')) age, COUNT(DISTINCT user_id) FROM orders JOIN f USING (user_id) GROUP BY 1, 2 ORDER BY 1, 2;
SELECT a.dt, COUNT(DISTINCT a.user_id) dau, COUNT(DISTINCT b.user_id) / COUNT(DISTINCT a.user_id) d1 FROM events a LEFT JOIN events b ON a.user_id = b.user_id AND b.dt = DATE_ADD(a.dt, INTERVAL 1 DAY) GROUP BY a.dt ORDER BY a.dt LIMIT 5;
SELECT COUNT(DISTINCT v.user_id), COUNT(DISTINCT c.user_id), COUNT(DISTINCT b.user_id) FROM events v LEFT JOIN events c ON c.user_id = v.user_id AND c.kind = 'cart' AND c.ts BETWEEN v.ts AND v.ts + 86400 * 1000 LEFT JOIN events b ON b.user_id = c.user_id AND b.kind = 'buy' AND b.ts > c.ts AND DATEDIFF(b.dt, c.dt) <= 1 WHERE v.kind = 'view';
WITH g AS (SELECT user_id, ts, IF(ts - LAG(ts) OVER (PARTITION BY user_id ORDER BY ts) < 12 * 3600e3, 0, 1) fresh FROM events), s AS (SELECT *, SUM(fresh) OVER (PARTITION BY user_id ORDER BY ts) sid FROM g) SELECT user_id, COUNT(DISTINCT sid), MAX(CONCAT(user_id, '-', sid)) FROM s GROUP BY user_id ORDER BY user_id + 0;
SELECT user_id, MIN(dt), MAX(dt), COUNT(*) n FROM (SELECT user_id, dt, DATE_SUB(dt, INTERVAL ROW_NUMBER() OVER (PARTITION BY user_id ORDER BY dt) DAY) grp FROM (SELECT DISTINCT user_id, dt FROM events) d) t GROUP BY user_id, grp HAVING n >= 5;
SELECT FROM_UNIXTIME(ts / 1000), FROM_UNIXTIME(ts DIV 1000, '%Y-%m-%d %H:00'), FROM_UNIXTIME(FLOOR(ts / 300000) * 300), DATE(FROM_UNIXTIME(ts * 0.001)), FROM_UNIXTIME(LEFT(ts, 10)), TIDB_PARSE_TSO(ts << 18) FROM events WHERE id < 4;
SELECT COUNT(*) FROM events WHERE ts >= UNIX_TIMESTAMP('2023-12-01') * 1000 AND dt < DATE('2023-12-05') AND dt >= '2023-12-01' AND user_id = 3;
SELECT u.plan, COUNT(*), SEC_TO_TIME(SUM(TIME_TO_SEC(spent))), MAX(spent), AVG(ms), SUM(spent > '00:30:00') FROM events e JOIN users u ON u.id = e.user_id GROUP BY u.plan ORDER BY u.plan;
SELECT kind, nxt, COUNT(*) FROM (SELECT kind, LEAD(kind, 1, 'exit') OVER (PARTITION BY user_id ORDER BY ts) nxt FROM events) t WHERE kind = 'buy' GROUP BY 1, 2;
SELECT user_id FROM events GROUP BY user_id HAVING GROUP_CONCAT(kind ORDER BY ts) REGEXP 'view,cart,buy' OR SUM(kind = 'login') = 0;
SELECT a.product_id, b.product_id, COUNT(*) n FROM items a, items b WHERE a.order_id = b.order_id AND a.product_id < b.product_id GROUP BY 1, 2 ORDER BY n DESC, 1, 2 LIMIT 4;
SELECT id FROM users u WHERE NOT EXISTS (SELECT 1 FROM (SELECT DISTINCT status FROM orders WHERE status <> 'new') s WHERE NOT EXISTS (SELECT 1 FROM orders o WHERE o.user_id = u.id AND o.status = s.status));
SELECT user_id FROM orders WHERE placed_at < '2024-01-01' EXCEPT SELECT user_id FROM orders WHERE placed_at >= '2024-02-15' INTERSECT SELECT id FROM users WHERE active;
SELECT COUNT(*) FROM users WHERE id NOT IN (SELECT referrer_id FROM users) OR id NOT IN (SELECT user_id FROM orders);
SELECT u.id, o.n, e.n FROM users u LEFT JOIN (SELECT user_id, COUNT(*) n FROM orders GROUP BY 1) o ON o.user_id = u.id LEFT JOIN (SELECT user_id, COUNT(*) n FROM events GROUP BY 1) e ON e.user_id = u.id WHERE COALESCE(o.n, 0) < 3;
SELECT a.id + 1 gap FROM (SELECT DISTINCT product_id id FROM items WHERE qty = 6 AND line = 0) a LEFT JOIN (SELECT DISTINCT product_id id FROM items WHERE qty = 6 AND line = 0) b ON b.id = a.id + 1 WHERE b.id IS NULL;
SELECT o.id, o.total - SUM(i.qty * i.unit_price) diff, ANY_VALUE(o.status) FROM orders o LEFT JOIN items i ON i.order_id = o.id GROUP BY o.id HAVING diff IS NULL OR ABS(diff) < 20;

-- Hierarchies
WITH RECURSIVE t AS (SELECT id, name, 0 depth, CAST(name AS CHAR(200)) path FROM staff WHERE boss_id IS NULL UNION ALL SELECT s.id, s.name, depth + 1, CONCAT(path, ' > ', s.name) FROM staff s JOIN t ON s.boss_id = t.id) SELECT CONCAT(REPEAT('  ', depth), name), path FROM t ORDER BY path;
WITH RECURSIVE t AS (SELECT id, CONCAT(id) path, 'root' kind FROM staff WHERE id = 1 UNION ALL SELECT s.id, CONCAT(path, ',', s.id), 'child' FROM t, staff s WHERE s.boss_id = t.id AND NOT FIND_IN_SET(s.id, path)) SELECT * FROM t;
WITH RECURSIVE t AS (SELECT id root, id, salary FROM staff UNION ALL SELECT root, s.id, s.salary FROM t JOIN staff s ON s.boss_id = t.id) SELECT root, COUNT(*) - 1, SUM(salary) FROM t GROUP BY root HAVING COUNT(*) > 1;
WITH RECURSIVE parts AS (SELECT id, SUBSTRING_INDEX(tags, ',', 1) tag, SUBSTRING(tags, CHAR_LENGTH(SUBSTRING_INDEX(tags, ',', 1)) + 2) rest FROM products UNION ALL SELECT id, SUBSTRING_INDEX(rest, ',', 1), SUBSTRING(rest, CHAR_LENGTH(SUBSTRING_INDEX(rest, ',', 1)) + 2) FROM parts WHERE rest <> '') SELECT tag, COUNT(*) FROM parts GROUP BY tag;
WITH RECURSIVE t AS (SELECT id, CAST(id AS CHAR) p, LPAD(id, 3, '0') q, UPPER(name) n, IFNULL(dept, 'none') d, CONCAT_WS('/', dept, name) w, CONCAT('/', name) c FROM staff WHERE id = 1 UNION ALL SELECT s.id, CONCAT(p, '.', s.id), CONCAT(q, s.id), CONCAT(n, s.name), CONCAT(d, s.name), CONCAT(w, '/', s.name), CONCAT(c, '/', s.name) FROM t JOIN staff s ON s.boss_id = t.id WHERE s.id IN (2, 4, 8)) SELECT * FROM t;
WITH RECURSIVE loan AS (SELECT 0 n, CAST(1000 AS DECIMAL(12,2)) owed, 1.0 f UNION ALL SELECT n + 1, owed * (1 + 0.05 / 12) - 100, f * 1.26 FROM loan WHERE n < 5) SELECT * FROM loan;
SELECT e.name, m.name boss, e.salary / m.salary FROM staff e LEFT JOIN staff m ON m.id = e.boss_id WHERE e.salary > m.salary OR m.id IS NULL;
SELECT * FROM `it's`;

-- Text
SELECT LOWER(SUBSTRING_INDEX(email, '@', -1)) domain, COUNT(*) FROM users GROUP BY domain ORDER BY 2 DESC, 1;
SELECT COUNT(DISTINCT city), COUNT(DISTINCT BINARY city), COUNT(DISTINCT name), COUNT(NULLIF(city, '')), SUM(city = 'SAO PAULO'), SUM(name LIKE 'zoe%'), SUM(email LIKE '%example.net'), SUM(name REGEXP '^ada') FROM users;
SELECT MIN(id), COUNT(*), GROUP_CONCAT(id ORDER BY id) FROM users GROUP BY name HAVING COUNT(*) > 1;
SELECT id FROM users ORDER BY city IS NULL, city DESC, name, id LIMIT 12;
SELECT id FROM users ORDER BY CONVERT(name USING gbk), id LIMIT 12;
SELECT CONCAT(UPPER(LEFT(name, 1)), LOWER(SUBSTRING(name, 2))), CONCAT(LEFT(email, 2), '***', SUBSTRING(email, LOCATE('@', email))), REGEXP_REPLACE(phone, '[^0-9]', ''), INSERT(phone, 5, 3, '***'), LPAD(id, 6, '0'), CONCAT_WS(', ', city, country) FROM users WHERE id < 7;
SELECT REGEXP_SUBSTR(url, 'utm_source=[a-z]+') src, SUBSTRING_INDEX(SUBSTRING_INDEX(url, '/', 3), '/', -1) host, COUNT(*) FROM events GROUP BY 1, 2;
SELECT DISTINCT REGEXP_REPLACE(url, '^https?://([^/]+)(/[^?]*).*$', '\\1 \\2'), REGEXP_REPLACE(url, '.*/p/(\\d+).*', '$1') id FROM events WHERE url LIKE '%/p/%';
SELECT n.n, SUBSTRING_INDEX(SUBSTRING_INDEX(tags, ',', n.n), ',', -1) tag, COUNT(*) FROM products JOIN (SELECT 1 n UNION SELECT 2 UNION SELECT 3) n ON n.n <= 1 + LENGTH(tags) - LENGTH(REPLACE(tags, ',', '')) GROUP BY 1, 2;
SELECT id FROM products WHERE title LIKE '100\%%' OR title LIKE '%T|_s%' ESCAPE '|' AND FIND_IN_SET('sale', tags) OR LOWER(title) LIKE CONCAT('%', 'café', '%');
SELECT sku, CAST(SUBSTRING(sku, 4) AS UNSIGNED), SUBSTRING(sku, 4) + 0, sku + 0, price * 1.1, weight * 2, ROUND(weight, 1), weight + 0.1, rating / 3, launched + 1, flags + 0, flags & 4, BIN(flags), CAST(stock AS SIGNED) - 20 FROM products WHERE id < 5;
SELECT stock - 20 FROM products;
SELECT UPPER(coupon) c, COUNT(*), SUM(TRIM(note) = 'urgent'), MAX(REPLACE(note, '\n', ' ')) FROM orders WHERE coupon IS NOT NULL AND coupon != '' GROUP BY c;
SELECT COALESCE(NULLIF(coupon, ''), '(none)') AS "coupon code", COUNT(*) 'how many' FROM orders GROUP BY 1;
SELECT plan, plan + 0, COUNT(*), SUM(FIND_IN_SET('admin', roles) > 0), SUM(roles & 2 > 0), MAX(roles), GROUP_CONCAT(DISTINCT roles ORDER BY roles) FROM users GROUP BY plan ORDER BY plan DESC;
SELECT CASE plan WHEN 'free' THEN 0 WHEN 'pro' THEN 9.9 ELSE 99 END price, IF(active, 'yes', 'no'), COUNT(*) FROM users GROUP BY 1, 2;
SELECT TIMESTAMPDIFF(YEAR, born, '2024-06-01') DIV 10 * 10 decade, COUNT(*), MIN(FLOOR(DATEDIFF('2024-06-01', born) / 365.25)), MAX(DATE_FORMAT(born, '%b %D')) FROM users GROUP BY decade;
SELECT BIN_TO_UUID(uid), BIN_TO_UUID(uid, 1), HEX(UUID_TO_BIN(BIN_TO_UUID(uid), 1)), IS_UUID(HEX(uid)), IS_UUID(name), UUID_TO_BIN(CONCAT('{', BIN_TO_UUID(uid), '}')) = uid, MD5(CONCAT_WS('|', id, email, born)), CRC32(id) % 100, CONV(LEFT(SHA1(id), 8), 16, 10) % 10 FROM users WHERE id < 4;
SELECT UUID_TO_BIN(name) FROM users;
SELECT COUNT(*), BIT_XOR(CRC32(CONCAT_WS('#', id, status, total, discount, placed_at, shipped_at))) FROM orders;
SELECT INET_NTOA(INET_ATON(ip) & 0xFFFFFFF8) net, COUNT(*) FROM events WHERE INET_ATON(ip) BETWEEN INET_ATON('192.0.2.4') AND INET_ATON('192.0.2.18') GROUP BY net;

-- JSON
SELECT payload->>'$.device.os' os, COUNT(*), ROUND(SUM(payload->'$.amount'), 2), SUM(CAST(payload->>'$.amount' AS DECIMAL(10,2))), MAX(payload->>'$.amount'), MAX(payload->'$.amount'), SUM(payload->'$.ok' = TRUE), SUM(payload->>'$.ok' = 'true') FROM events GROUP BY os;
SELECT profile->'$.tier' tier, COUNT(*), AVG(profile->>'$.age'), SUM(JSON_LENGTH(profile, '$.langs')), SUM(profile->'$.tier' IS NULL), MAX(JSON_TYPE(profile->'$.tier')) FROM users GROUP BY tier ORDER BY tier;
SELECT id FROM users WHERE profile->'$.age' > 40 AND JSON_EXTRACT(profile, '$.tier') = 'gold' OR JSON_CONTAINS(profile->'$.langs', '"de"') AND 'en' MEMBER OF (profile->'$.langs') ORDER BY profile->'$.age', id;
SELECT COUNT(*), SUM(payload->'$.ids[0]' IN (1, 2)), SUM(payload->'$.amount' BETWEEN 10 AND 20), SUM(payload->'$.device.os' IN ('ios', 'web')), SUM(payload LIKE '%ios%') FROM events;
SELECT p.sku, COUNT(*) FROM events e JOIN products p ON p.id = e.payload->'$.ids[0]' GROUP BY p.sku;
SELECT p.sku, COUNT(*) FROM events e JOIN products p ON JSON_CONTAINS(e.payload, CAST(p.id AS JSON), '$.ids') GROUP BY 1;
SELECT JSON_UNQUOTE(JSON_EXTRACT(profile, CONCAT('$.langs[', n, ']'))) lang, COUNT(*) FROM users, (SELECT 0 n UNION ALL SELECT 1) k WHERE n < JSON_LENGTH(profile->'$.langs') GROUP BY lang;
SELECT JSON_OBJECT('id', id, 'total', total, 'at', placed_at, 'big', total > 500, 'lines', (SELECT JSON_OBJECTAGG(line, qty * unit_price) FROM items WHERE order_id = orders.id)) FROM orders WHERE id < 4;
SELECT JSON_OBJECTAGG(status, n), CONCAT('[', GROUP_CONCAT(JSON_OBJECT('s', status) ORDER BY status), ']') FROM (SELECT status, COUNT(*) n FROM orders GROUP BY 1) t;
SELECT COALESCE(payload->>'$.missing', 'n/a'), IFNULL(payload->'$.missing', 0), payload->'$.amount' * 2, JSON_KEYS(payload), JSON_SET(payload, '$.n', id) FROM events WHERE id < 4;

-- As tools write them
SELECT `orders`.`status` AS `status`, count(*) AS `count` FROM `orders` WHERE (`orders`.`placed_at` >= convert_tz('2024-01-01 00:00:00.000', '+08:00', @@session.time_zone)) AND 1=1 GROUP BY `orders`.`status` ORDER BY `orders`.`status` ASC;
SELECT str_to_date(concat(date_format(placed_at, '%Y-%m'), '-01'), '%Y-%m-%d') AS m, sum(total) AS `sum` FROM orders GROUP BY str_to_date(concat(date_format(placed_at, '%Y-%m'), '-01'), '%Y-%m-%d') ORDER BY str_to_date(concat(date_format(placed_at, '%Y-%m'), '-01'), '%Y-%m-%d') ASC;
SELECT UNIX_TIMESTAMP(placed_at) DIV 2592000 * 2592000 AS "time", avg(total) FROM orders WHERE placed_at BETWEEN FROM_UNIXTIME(1700000000) AND FROM_UNIXTIME(1710000000) GROUP BY 1 ORDER BY UNIX_TIMESTAMP(placed_at) DIV 2592000 * 2592000;
SELECT ADDDATE(DATE_FORMAT(placed_at, '%Y-01-01 00:00:00'), INTERVAL 0 SECOND) AS `tyr`, DATE(DATE_SUB(placed_at, INTERVAL DAYOFMONTH(placed_at) - 1 DAY)) mo, SUM(1) AS `cnt` FROM orders GROUP BY 1, 2 HAVING (COUNT(1) > 0);
SELECT CASE WHEN ISNULL(country) THEN 'unknown' ELSE country END c, CAST(COUNT(*) AS CHAR), COUNT(DISTINCT id) AS total FROM users WHERE ('all' = 'all' OR country = 'all') AND (NULL IS NULL OR plan = NULL) AND active IS TRUE GROUP BY c ORDER BY NULL + 1, c;
SELECT COALESCE(CAST(SUM(DISTINCT CAST(FLOOR(COALESCE(o.total, 0) * 1000000) AS DECIMAL(65,0)) + CAST(CONV(SUBSTR(MD5(o.id), 1, 16), 16, 10) AS DECIMAL(65)) * 1.0e8) AS DECIMAL(65,0)) > 0, 0), (SUM(DISTINCT o.total + o.id * 100000) - SUM(DISTINCT o.id * 100000)) FROM orders o JOIN items i ON i.order_id = o.id;
SELECT count(*) FROM (SELECT DISTINCT u.* FROM users u INNER JOIN orders o ON (u.id = o.user_id) WHERE o.total > '800' LIMIT 100) subquery;
SELECT EXISTS(SELECT 1 FROM orders WHERE status = 'lost') AS `exists`, 1 AS one FROM DUAL;
SELECT id, total t FROM orders HAVING t > 880 ORDER BY t;
SELECT u.name, u.country, COUNT(o.id) FROM users u LEFT OUTER JOIN orders o ON u.id = o.user_id AND o.status = 'paid' WHERE u.id IN ('1', '2', '30') GROUP BY u.id;
SELECT name, COUNT(*) FROM users GROUP BY country;
SELECT DATE_FORMAT(placed_at, '%b %Y') label, COUNT(*) FROM orders GROUP BY YEAR(placed_at), MONTH(placed_at);
SELECT status, COUNT(*) FROM orders GROUP BY status HAVING MAX(placed_at) > '2024-03-20' AND status <> 'new';
SELECT YEAR(placed_at), COUNT(*) FROM orders GROUP BY YEAR(placed_at) HAVING YEAR(placed_at) > 2023;
SELECT id FROM orders WHERE (placed_at, id) > ('2024-03-20 00:00:00', 0) ORDER BY placed_at, id LIMIT 3;
SELECT * FROM items NATURAL JOIN (SELECT id order_id, status FROM orders) o WHERE order_id = 1;
SELECT c.country, s.status, COUNT(o.id) FROM (SELECT DISTINCT country FROM users) c CROSS JOIN (SELECT 'paid' status UNION SELECT 'lost') s LEFT JOIN (orders o JOIN users u ON u.id = o.user_id) ON u.country <=> c.country AND o.status = s.status GROUP BY 1, 2;
SELECT u.id, (SELECT SUM(total) FROM orders WHERE user_id = u.id) / (SELECT MAX(u.id + salary) FROM staff), u.id IN (SELECT user_id FROM paid) FROM users u WHERE u.id > 24;
SELECT country, (SELECT COUNT(*) FROM paid p WHERE p.country = u.country) / COUNT(*) FROM users u GROUP BY country;
SELECT dept, (SELECT MIN(name) FROM staff t WHERE t.dept = s.dept AND t.salary = MAX(s.salary)) FROM staff s GROUP BY dept;
SELECT dept FROM staff s GROUP BY dept HAVING EXISTS (SELECT 1 FROM staff t WHERE t.salary > SUM(s.salary) / 3);
SELECT total * 2 AS twice, (SELECT twice + 1) FROM orders WHERE id < 3;

-- Where TiDB has ways of its own
SELECT id, status, SUM(total) OVER (ORDER BY status DESC, id) FROM orders WHERE id < 10;
SELECT COUNT(*) / 7 * 100, AVG(qty) * 100, AVG(qty) / 3, SUM(qty) / COUNT(*) * 1000000, ROUND(AVG(unit_price), 8), CAST(AVG(qty) AS CHAR), CONCAT(SUM(qty) / 7, '') FROM items;
SELECT x * 1000, CONCAT(x, '') FROM (SELECT user_id, SUM(total) / 7 x FROM orders GROUP BY 1) t WHERE user_id < 4;
WITH t AS (SELECT user_id, COUNT(*) / 7 x, AVG(total) a FROM orders GROUP BY 1) SELECT a.x * 1000, b.a * 1000, a.x / b.x FROM t a JOIN t b ON a.user_id = b.user_id + 1 WHERE a.user_id < 5;
SELECT id, SUM(total / 7) OVER (ORDER BY id) * 1000, AVG(total) OVER (ORDER BY id) * 1000, LAG(total / 7) OVER (ORDER BY id) * 1000, MAX(total / 7) OVER () * 1000 FROM orders WHERE id < 5;
SELECT id, (SELECT AVG(qty) / 7 FROM items WHERE order_id = o.id) * 1000, (SELECT 1 / 3) * 1000, (SELECT SUM(qty) / 7 FROM items) * 1000 FROM orders o WHERE id < 4;
SELECT weight FROM products UNION SELECT price FROM products WHERE id < 3 UNION SELECT NULL;
SELECT plan, COUNT(*) FROM (SELECT plan FROM users UNION ALL SELECT plan FROM users) t GROUP BY 1 ORDER BY 1;
SELECT id, IFNULL(plan, 'none') p, IF(active, plan, NULL) q FROM users ORDER BY q, p, id LIMIT 20;
SELECT id, RANK() OVER (ORDER BY plan), MAX(plan) OVER (PARTITION BY country), MIN(name) OVER (PARTITION BY country) = name FROM users;
SELECT id FROM users WHERE id IN (SELECT user_id FROM events WHERE kind = 'buy') AND id NOT IN (SELECT user_id FROM events WHERE kind = 'login' AND user_id IS NOT NULL AND ms > 2000);
SELECT COUNT(*) FROM orders WHERE shipped_at = '' OR shipped_at > '2024-02-30';
SELECT COUNT(*) FROM orders WHERE placed_at >= 2024;
SELECT COUNT(*) FROM orders WHERE placed_at >= '2024-01-01T00:00:00Z' AND placed_at < '2024-02-01T10:00:00.000+08:00';
SELECT COUNT(*) FROM orders WHERE day_key >= '2024-01-01';
SELECT COUNT(*) FROM orders o JOIN events e ON e.dt = DATE(o.placed_at) AND e.user_id = o.user_id;
SELECT COUNT(*) FROM events WHERE dt IN (SELECT DATE(placed_at) FROM orders WHERE id < 30);
SELECT GREATEST(placed_at, '2024-01-01'), LEAST(DATE(placed_at), '2024-01-01'), GREATEST(shipped_at, placed_at), IFNULL(DATE(shipped_at), '9999-12-31'), COALESCE(shipped_at, 0), NULLIF(placed_at, ''), CASE WHEN id = 1 THEN DATE(placed_at) ELSE placed_at END FROM orders WHERE id < 4;
SELECT user_id, SUM(total) total FROM orders GROUP BY user_id HAVING total > 3500 ORDER BY total;
SELECT LEFT(status, 1) status, COUNT(*) FROM orders GROUP BY status HAVING status = 'p';
SELECT UPPER(coupon) coupon, COUNT(*) FROM orders GROUP BY 1 HAVING coupon = 'SAVE10';
SELECT COUNT(DISTINCT user_id, status), COUNT(DISTINCT(user_id)), COUNT(ALL coupon), COUNT(total > 500 OR NULL), SUM(DISTINCT user_id), COUNT(orders.id) FROM orders;
SELECT dept, COUNT(*), SUM(salary) / SUM(SUM(salary)) OVER () FROM staff GROUP BY dept WITH ROLLUP;
SELECT dept, boss_id, MAX(dept), COUNT(dept), SUM(boss_id) FROM staff GROUP BY dept, boss_id WITH ROLLUP;
SELECT IFNULL(status, 'all') status, COUNT(*) FROM orders GROUP BY status WITH ROLLUP;
SELECT * FROM (SELECT status, COUNT(*) FROM orders GROUP BY status WITH ROLLUP) t WHERE status IS NULL;
SELECT IFNULL(status, 'all'), c FROM (SELECT status, COUNT(*) c FROM orders GROUP BY status WITH ROLLUP) t;
SELECT id, AVG(bonus) OVER (ORDER BY id ROWS 2 PRECEDING), STDDEV(salary) OVER (PARTITION BY dept) > 9000, SUM(salary) OVER (ORDER BY salary DESC RANGE BETWEEN 5000 PRECEDING AND 5000 FOLLOWING), JSON_ARRAYAGG(id) OVER (ORDER BY id ROWS 1 PRECEDING), BIT_OR(id) OVER (ORDER BY id), COUNT(*) OVER (ORDER BY bonus RANGE 50.5 PRECEDING) FROM staff;
SELECT id, (SELECT GROUP_CONCAT(id ORDER BY id) FROM (SELECT id FROM orders WHERE user_id = u.id ORDER BY total DESC LIMIT 2) t) FROM users u WHERE id < 4;
SELECT id, COUNT(*) OVER (ORDER BY salary DESC, id), LAST_VALUE(id) OVER (ORDER BY dept, salary DESC, id), SUM(id) OVER (ORDER BY dept DESC, salary DESC, id RANGE CURRENT ROW), RANK() OVER (ORDER BY salary DESC, id) FROM staff;
SELECT dept, SUM(salary), RANK() OVER (ORDER BY 2 DESC) FROM staff GROUP BY 1;
SELECT AVG(rating) / 7 FROM products UNION ALL SELECT COUNT(*) FROM products UNION ALL SELECT SUM(price) FROM products;
SELECT * FROM (SELECT AVG(spent) s FROM events) t;
SELECT {d '2024-01-01'} d, {ts '2024-01-01 10:00:00'} ts, {fn YEAR(placed_at)} y, CONVERT_TZ(placed_at, 'UTC', 'PST'), CONVERT_TZ(placed_at, 'UTC', 'EST') FROM orders WHERE id = 1;
SELECT u.id, IF(GROUPING(u.id), 'all', u.name), SUM(o.total) FROM users u JOIN orders o ON o.user_id = u.id WHERE u.id < 3 GROUP BY u.id WITH ROLLUP;

-- An ENUM or SET stays one in MIN and MAX, and in a UNION with NULL
SELECT country, MIN(plan), MAX(plan), MIN(plan) + 0, MAX(roles) + 0, MAX(plan) = 2 FROM users GROUP BY country;
SELECT id % 9 g FROM users GROUP BY g ORDER BY MIN(plan), MAX(roles) DESC, g;
SELECT id, MIN(plan) OVER (ORDER BY id ROWS 1 PRECEDING) + 0 FROM users;
SELECT id, id > ALL (SELECT plan FROM users WHERE plan = 'enterprise') FROM users WHERE id < 6;
SELECT plan, COUNT(*) FROM users WHERE plan IS NOT NULL GROUP BY plan UNION ALL SELECT NULL, COUNT(*) FROM users ORDER BY 1;
SELECT roles + 0 FROM (SELECT NULL roles UNION SELECT roles FROM users) t;

-- A truth value stays one on its way into JSON
SELECT JSON_OBJECT('big', big), CAST(big AS JSON) FROM (SELECT total > 500 big FROM orders WHERE id < 6) t;
WITH t AS (SELECT DISTINCT active = 1 x FROM users) SELECT JSON_ARRAY(a.x, b.x) FROM t a LEFT JOIN t b ON a.x < b.x;
SELECT JSON_ARRAY(x) FROM (SELECT TRUE x UNION ALL SELECT id > 5 FROM staff WHERE id = 1 UNION ALL SELECT NULL) t;
SELECT JSON_ARRAY(x) FROM (SELECT active = 1 x FROM users INTERSECT SELECT active = 1 FROM users) t;
SELECT JSON_ARRAY(MAX(total > 500), MIN(total > 500), SUM(total > 500), (SELECT salary > 0 FROM staff WHERE id = 1)) FROM orders;
SELECT JSON_ARRAY(LAG(id > 1) OVER w, LAG(id > 1, 1, FALSE) OVER w, FIRST_VALUE(id > 1) OVER w) FROM staff WHERE id < 4 WINDOW w AS (ORDER BY id);
SELECT JSON_ARRAY(IF(id > 1, id > 2, NULL), IF(id > 1, id > 2, FALSE), COALESCE(id > 2), NULLIF(id > 2, 0), CASE WHEN id THEN id > 2 END) FROM staff WHERE id < 4;
SELECT JSON_ARRAY(NOT EXISTS (SELECT 1 FROM orders WHERE user_id = u.id), id NOT IN (SELECT user_id FROM orders)) FROM users u WHERE id > 24;
SELECT JSON_ARRAY(name LIKE 'a%', name ILIKE 'a%', IS_UUID(name)) FROM users WHERE id < 4;

-- JSON as a condition
SELECT id FROM users WHERE profile->'$.tier';
SELECT id FROM users WHERE id > 3 AND (CAST(active = 1 AS JSON) AND CAST(id % 2 AS JSON));
SELECT id FROM users WHERE NOT CAST(active = 1 AS JSON);
SELECT id FROM users WHERE CAST(active = 1 AS JSON) OR id = 1;
SELECT country FROM users GROUP BY country HAVING MAX(profile->'$.langs');
SELECT id, CAST(active = 1 AS JSON) j FROM users HAVING NOT j;

-- Bits, years and keys
SELECT JSON_ARRAYAGG(flags), JSON_OBJECTAGG(id, flags), JSON_ARRAY(MAX(flags)) FROM products WHERE id = 1;
SELECT JSON_ARRAY(COALESCE(uid), IF(id, uid, NULL)) FROM users WHERE id = 1;
SELECT DISTINCT launched, launched = '22', launched <> '22', launched = 22.0, launched < 22.0, launched < 22e0, launched IN ('21', 22) FROM products;
SELECT DISTINCT CAST(launched - launched AS YEAR) = '0', CAST(launched - launched AS YEAR) = '0000' FROM products;
SELECT JSON_KEYS('[{"a": 1}]', '$[0]'), JSON_KEYS('{"b": {"a": 1}}', '$.b');

-- The rounds of a recursion take the types of the first
WITH RECURSIVE r(n, x) AS (SELECT 1, id FROM users WHERE id = 2 UNION ALL SELECT n + 1, 3 - n * n FROM r WHERE n < 4) SELECT * FROM r;
WITH RECURSIVE r(n, x) AS (SELECT 1, id FROM users WHERE id = 2 UNION ALL SELECT n + 1, 3.5 - n * n FROM r WHERE n < 4) SELECT * FROM r;
WITH RECURSIVE r(id, plan) AS (SELECT id, plan FROM users WHERE id = 1 UNION ALL SELECT u.id, u.plan FROM r JOIN users u ON u.referrer_id = r.id) SELECT * FROM r ORDER BY plan, id;
