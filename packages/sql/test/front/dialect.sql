-- Corners of the dialect, on the `shapes` set. dialect.live.test.ts records TiDB's answers in dialect.answers.jsonl.

-- Aliases in GROUP BY, HAVING and ORDER BY
select name n, count(*) from k_int group by n having n > 'b' order by n;
select id as name from k_int order by name limit 3;
select id as name from k_int order by concat(name), id limit 3;
select -id as id from k_int order by id limit 3;
select -id as id from k_int order by id + 0 limit 3;
select -id as id from k_int order by (id) limit 3;
select -id as id from k_int having id > 300;
select -id as id from k_int group by id having id > 300;
select -id as x from k_int group by x having x > 300;
select id x from k_int having id > 300;
select id from k_int having pay > 0;
select count(*) from k_int group by name having name = 'Bo';
select count(*) from k_int group by name having pay > 0;
select count(*) c from k_int group by year(day) having year(day) > 2020;
select count(*) c from k_int group by k_int.name having k_int.name > 'b';
select name from k_int group by name having max(pay) > 8000 order by sum(pay);
select pay p from k_int group by id having max(p) > 8000;
select id from k_int order by 2;
select id from k_int order by 1.0, id limit 1;
select id from k_int order by true desc limit 1;
select id from k_int where id > 200 order by -1, 1 limit 18446744073709551615;
select id as a, pay as a from k_int order by a;
select count(*) from k_int order by id;
select id from k_int order by count(*);
select count(*) from k_int group by 'x';
select count(*), 1 as one from k_int where id > 999 group by one;
select count(*) c from k_int group by c;
select id from k_int where count(*) > 1;
select sum(count(*)) from k_int;

-- ONLY_FULL_GROUP_BY
select name, pay from k_int group by name;
select name, pay from k_int where id > 200 group by id;
select name, pay from k_int group by badge;
select p.name, count(*) from s_child c join k_int p on p.id = c.parent where p.id > 200 group by c.parent;
select name, count(*) from k_int;
select name, count(*) from k_int where name = 'Bo';
select name, count(*) from k_int where name = 'nobody';
select ifnull(name, 'x'), name is null, count(*) from k_int where name = 'nobody';
select name, count(*) from k_int where id = 304;
select any_value(name) from k_int where id = 304 group by day;
select name, pay from s_view group by id;

-- Joins
select * from s_checksum a join s_empty b using (id);
select * from k_int a right join k_rowid b using (name, badge) where b.id > 250;
select b.*, badge from k_int a left join k_rowid b using (badge) where a.id > 250;
select * from k_int natural left join k_rowid where id > 250;
select * from s_checksum a, s_checksum b left join s_checksum c on a.id = c.id;
select * from s_checksum a left join s_checksum b join s_checksum c on b.id = c.id + 1 on a.id = c.id;
select * from s_checksum a cross join s_checksum b right join s_checksum c on a.id = c.id and b.id = 1;
select count(*) from k_int a join k_int b on a.id = (select max(id) from k_int) and b.id = a.id;
select 1 from k_int, k_int;
select id from k_int, k_rowid;
select * from (select 1, 1) x;

-- Literals, precedence, special forms and the names of columns
select 1, 1.50, 'a' 'b', null, true, -1, +1, (2), 1+1, x'41', b'1', _utf8mb4'é', n'x', "q", 1e3, .5, 1., 0x41, 0b11, 'a''b\n', date '2020-01-01', !0, not 1, 1--1, ~0;
select ID, `Name`, k_int.pay, (day), shapes.k_int.code from k_int where id = 304;
select 1 between 0 and 2 = 1, 1 = 1 is true, 2 in (2) = 1, 1 or 0 and 0, not 0 and 0, - 2 ^ 3, 1 | 2 & 4, 1 << 2 + 1, 5 mod 3 * 2, binary 'a' = 'A', 'a' collate utf8mb4_general_ci = 'A', 1 || 0 xor 1;
select interval 1 day + date '2020-01-01', interval(3, 1, 5), adddate('2020-01-01', 2), trim(both 'x' from 'xax'), trim(leading from ' a'), trim('x' from 'xa'), position('b' in 'ab'), substring('abc' from 2 for 1);
select char(65, 66), char(65 using utf8mb4), convert('1', signed), convert('a' using utf8mb4), mod(5, 2), 'a%' like 'a|%' escape '|', 1 member of ('[1]'), timestampdiff(sql_tsi_day, '2020-01-01', '2020-03-01');
select /*! 1 + */ 1 as a, 2 /*T![nope] + 1 */ as b, database(), @@time_zone, @never_set;
select (1, 2) = (select 1, 2), (1, 2) < (1, 3), (1, null) in ((1, 2)), row(1, 2) <=> row(1, 2), (1, null) < (2, 0);
select (1, 2);
select 1 from dual where 1 = 0;
select count(*);
table s_checksum order by id limit 1;
select id from k_int order by id fetch first 2 rows only;

-- Set operations and common tables
select 1 union select 2.5 union all select 'a';
select 1 a union all select 1 union select 1 union all select 1;
(select id from k_int order by id limit 2) union all (select id from k_int order by id desc limit 2) order by 1;
(select id from k_int order by id limit 5) order by id desc limit 2;
select ((select 1) + 1), 2 in ((select 1) union (select 2)), 1 in ((select id from k_int)), 1 in ((select 1), 2);
select 1 except select 1.0;
select 1.50 intersect select 1.5;
select 1 union select 2 intersect select 3;
select 1 union select 1, 2;
with k_int as (select id from k_int where id > 300) select * from k_int;
with recursive r(n, s) as (select 1, 'a' union all select n + 1, concat(s, 'b') from r where n < 4) select * from r;
with recursive r(n, s) as (select 1, concat(name, '-') from k_int where id = 304 union all select n + 1, concat(s, '1234567') from r where n < 5) select * from r;
with recursive r(n) as (select 1 union all select n + 1 from r limit 5) select * from r;
with recursive r(n) as (select 1 union all select n + 1 from r) select * from r;
with recursive r(n) as (select 1 union all select n + 0.6 from r where n < 4) select * from r;
with recursive r(d) as (select '2020-01-01' union all select d + interval 1 day from r where d < '2020-01-03') select * from r;
with recursive r(n) as (select n from r union all select 1) select * from r;

-- ROLLUP
select name, year(day), count(*), grouping(name), grouping(name, year(day)) from k_int where id > 200 group by name, year(day) with rollup;
select ifnull(name, 'all'), name is null, coalesce(name, 'all'), name <=> null from k_int group by name with rollup having name is null or name = 'Bo';
select ifnull(badge, -1), badge is null from k_int where id = 304 group by badge with rollup;
select year(day) y, sum(id) from k_int group by y with rollup order by y is null, y;
select sum(id) from k_int where id > 9999 group by name with rollup;
select id, max(id) from k_int where id > 250 group by id with rollup;

-- Windows, DISTINCT and subqueries
select name, rank() over (order by sum(pay)), sum(sum(pay)) over () from k_int group by name;
select id, sum(id) over w, sum(id) over (w rows 1 preceding) from k_int where id > 150 window w as (partition by name order by id);
select id from k_int order by row_number() over (order by pay desc, id) limit 3;
select id, row_number() over (order by id) in (select id from s_checksum) from k_int where id > 150;
select id, row_number() over () n from k_int having n = 1;
select sum(id) over (rows between 1 following and current row) from k_int;
select distinct name from k_int order by upper(name);
select distinct name from k_int order by pay;
select distinct count(*) from k_int group by name order by count(*);
select (select max(b.id) from k_int b where b.name = a.name) from k_int a group by name;
select name from k_int a group by name having count(*) > (select count(*) from k_rowid b where b.name = a.name);
select id, (select b.id from k_int b where b.id > a.id order by b.id limit 1) n from k_int a where id > 200 order by n;
select null = all (select 1 from s_empty), 1 > any (select id from k_int), 5000 > all (select badge from k_int), 3 < any (select code from k_int);
select (select id from k_int);
select group_concat(name, id order by 2 desc separator '') from k_int where id > 200;

-- Views, hints and hidden columns
select shapes.s_view.id, name from s_view where id > 200;
select count(*) from k_int use index (by_badge) where badge > 1010;
select count(*) from k_int force index (nope);
select count(*) from k_int use index (by_bad) where badge > 1010;
select count(*) from k_int use index (pri);
select /*+ use_index(k_int, nope) hash_agg() */ count(*) from k_int;
select count(_tidb_rowid) from k_rowid;
select _tidb_rowid from k_int;

-- SHOW and DESCRIBE
show databases like 'SHAPE_';
show full tables like 's\_%';
describe s_added;
desc k_int id;
show full columns from k_prefix;
show columns from s_generated where `Null` = 'YES';
show index from k_prefix;
show index from k_expression;
show create database shapes;

-- A computed FLOAT, which no store is asked to give back
select max(case when id > 1 then v else 0 end), min(coalesce(v, 9)), max(v) from t_float_inexact;
select max(x) from (select if(id > 1, v, 0) x from t_float_inexact limit 100) t;

-- A TIME before any date leaves the texts as they are
select least(time '10:00:00', '2024-1-5', date '2024-01-02'), least(date '2024-01-02', '2024-1-1', time '30:00:00');
select @@session.`time_zone`;

-- Arguments of types that a function seldom meets
select id, conv(v, 2, 10), conv(v, 10, 16) from t_bit9;
select id, conv(v, 10, 16), conv(v, 16, -10) from t_bit64;
select substring_index('a.b.c', '.', 18446744073709551615), substring_index('a.b.c', '.', -2);
select id, greatest(v, 0), least(v, w), greatest(v, 123456789012) from t_float_inexact;
select id, v = 1e-300, v < 1e-300, v > -1e-90, v >= '1e-300' from t_int;
select count(*) from t_int where v < 1e-300 and v > -1e-300;
select log2(1.7976931348623157e308), log10(1.7976931348623157e308);

-- In a comment, a hint for an index that is hidden or missing is passed over
select /*+ use_index(k_expression, by_pay) */ count(*) from k_expression where pay > 100;
select /*+ use_index(k_rowid, primary) */ count(*) from k_rowid;
select concat(convert(x'efbbbf' using utf8mb4), '12') + 0, concat(convert(x'c285' using utf8mb4), '12') + 0, cast(concat(convert(x'c285' using utf8mb4), '2024-01-02') as date);
select json_quote(convert(x'080c5c753030303801' using utf8mb4)), upper('ᾀɤ');
