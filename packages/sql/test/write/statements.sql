-- Writes in SQL. statements.live.test.ts records what TiDB makes of each in statements.answers.jsonl.

create table item (id int primary key, code varchar(8) collate utf8mb4_general_ci unique, n int not null default 7, price decimal(6,2), key (n));
create table sale (id int, item int, day date not null, qty int, primary key (id, day) clustered, key (item))
  partition by range (year(day)) (partition old values less than (2020), partition recent values less than (2030));
create table log (line varchar(20), level int, unique (line) global) partition by hash (level) partitions 3;
create table tally (id int auto_increment primary key, n int, twice int as (n * 2) stored, flags bit(4), check (n < 100));

-- INSERT
insert into item values (1, 'a', 1, 1.5), (2, 'b', 2, null), (3, null, default, 2.555);
insert into item (id) values (4), (5);
insert item set id = 6, code = concat('x', 1 + 1), price = (select max(price) from item);
insert into item values (7, 'A ', 1, 1);
insert into item values (7, 'g', 1, 1), (7, 'h', 1, 1);
insert into item values (7, 'g', null, 1);
insert into item values (7, 'much too long', 1, 1);
insert into item values (7, 'g', 1, 10000);
insert into item values (7, 'g', 1);
insert into item (id, nothing) values (7, 1);
insert into item (code) values ('g');
insert into item values (7, 'g', 1 / 0, 1);
insert into sale select id, id, '2017-06-01' + interval id year, n from item;
insert into sale (day, id) select '2021-01-01', count(*) + 10 from item union all select '2001-01-01', 30;
insert into sale select id + 40, item, day + interval 8 year, qty from sale;
insert into sale with big as (select * from item where n > 5) select 100 + id, id, '2019-12-31', n from big;
insert into log values ('a', 0), ('b', 1), ('c', 2), (null, null), (null, -1);
insert into log values ('a', 1);
insert into tally (n, flags) values (1, b'101'), (2, 0x3), (3, 15);
insert into tally values ();
insert into tally (n, twice) values (4, default);
insert into tally (n, twice) values (5, 10);
insert into tally (n) values (100);
select * from item;
select * from sale partition (old);
select * from sale partition (recent);
select * from tally;

-- REPLACE
replace into item values (1, 'B', 9, 9);
replace into item values (3, null, 7, 2.56);
replace into item values (8, 'k', 1, 1), (9, 'K', 2, 2), (8, 'l', 3, 3), (10, 'm', 4, 4), (10, 'l', 5, 5);
replace into log values ('a', 2), ('d', 0), ('a', 4);
replace into sale select id, item, day, qty * 2 from sale where qty > 2;
select * from item;
select code, id from item use index (code) where code > '';
select * from log partition (p1);
select * from sale;

-- UPDATE
update item set n = n + 1, price = n where id < 5;
update item set n = n where true;
update item set code = upper(code) where code is not null;
update item i set i.n = default, i.price = (select sum(qty) from sale s where s.item = i.id) where i.id in (1, 3, 9);
update item set id = id + 100 where not exists (select 1 from sale where item = item.id);
update item set n = 0 where true order by id desc limit 2;
update item set code = 'b' where id = 3;
update item set n = null where id = 3;
update item set nothing = 1 where id = 3;
update sale set day = day + interval 3 year where item in (select id from item where n > 7);
update sale partition (old) set qty = -1 where id < 104;
update sale set day = '2030-01-01' where id = 1;
update log set level = level + 1 where level >= 1;
update tally set n = n * 10, flags = 0x1 where twice > 2;
update tally set n = n * 10 where true;
update tally set twice = 1 where true;
select * from item;
select n, id from item use index (n) where n >= 0;
select * from sale partition (old);
select * from sale partition (recent);
select * from log partition (p0);
select * from log where line in ('a', 'b', 'c');
select * from tally;

-- DELETE
delete from item where id = 12345;
delete from item where price > (select avg(price) from item);
delete from sale where item not in (select id from item);
delete from sale partition (old) where qty < 0;
with low as (select min(id) id from sale) delete from sale where id in (select id from low);
delete from log where line is null order by level limit 1;
delete from tally t where t.twice is null;
select * from item;
select * from sale;
select item from sale use index (item) where item > 0;
select * from log;
select * from tally;
delete from log where true;
select count(*) from log;

-- What a query only warns of fails a write
create table note (id int primary key, text varchar(40), level enum('low', 'mid', 'high'), done json);
insert into note values (1, timediff('2024-03-01 00:00:00', '2024-02-01 00:00:00'), 'low', 'true');
insert into note values (2, timediff('2024-03-01 00:00:00', '2024-01-01 00:00:00'), 'low', 'true');
insert into note values (3, timediff(time '800:00:00', time '-800:00:00'), 'low', 'true');
insert into note values (4, lpad('a', 5, ''), 'high', 'false');
insert into note values (5, lpad('a', -1, 'x'), 'high', 'false');
insert into note values (6, rpad('a', 20000000, 'x'), 'high', 'false');
insert into note values (7, cast(-0.4e0 as unsigned), 'mid', '0');
insert into note values (8, cast(-2e0 as unsigned), 'mid', '0');
insert into note values (9, inet_aton(''), null, null);
insert into note values (10, inet_aton('x'), null, null);
insert into note values (11, inet_aton('1.2.3.256'), null, null);
insert into note values (12, inet_aton('1.2.3.'), null, null);
insert into note values (13, greatest(date '2024-01-01', '2024-2-1'), null, null);
insert into note values (14, greatest(date '2024-01-01', 'soon'), null, null);
insert into note values (15, least(date '2024-01-01', '2024-00-10'), null, null);
insert into note values (16, least(date '2024-01-01', '0000-00-00'), null, null);
select * from note;

-- Members and truth values keep their meaning on the way to a column
insert into note (id, level) select 20 + max(level), min(level) from note;
insert into note (id, done) select id + 30, json_object('low', low) from (select id, level = 'low' low from note where id < 5) t;
update note set text = 'not done' where not done and id < 10;
update note set level = 'mid' where done and id < 10;
select * from note;

-- A clustered key of less than nine bytes, which is stored with padding
create table account (number decimal(10,0) primary key clustered, owner varchar(8), opened year default ' 7');
insert into account (number, owner) values (-1, 'a'), (0, 'b'), (7, 'c'), (255, 'd'), (9999999999, 'e');
select * from account where number = 7;
select * from account where number in (-1, 0, 1, 255, 9999999999);
select a.owner, b.owner from account a join account b on b.number = a.number + 7;
update account set owner = 'f' where number = 255;
delete from account where number in (0, 7, 8);
select * from account;
create table rate (low decimal(2,1), high decimal(2,0), primary key (low, high) clustered);
insert into rate values (0.5, 1), (0.5, 2);
delete from rate where low = 0.5 and high = 2;
select * from rate where (low, high) in ((0.5, 1), (0.5, 2));

-- A BIT takes the UTF-8 bytes of a text in any character set
create table glyph (id int primary key, text varchar(2) charset gbk, bits bit(32));
insert into glyph values (1, '数', 0), (2, 'é', 0);
update glyph set bits = text where id > 0;
select id, bits + 0 from glyph;

-- A FLOAT with a scale counts with those digits in an interval
create table lap (id int primary key, f float(7,3), d double(7,3), at datetime(6));
insert into lap values (1, 12.191, 1.1, null), (2, -2.5, 0, null);
update lap set at = timestamp '2020-01-01 00:00:00' + interval f second + interval d minute_second where id > 0;
select id, at from lap;

-- The default of a BIT may be an expression
create table badge (id int primary key, bits bit(64) default (json_quote('a')));
insert into badge (id) values (1);
select id, bits + 0 from badge;
