"""Writes over both executors. On a real cluster, each look at a table also runs ADMIN CHECK TABLE."""

import random
import time
from datetime import datetime, timedelta, timezone

import pytest

from support.samples import as_text, expected_people, people
from support.session import configured, plan_of, rows


def in_tasks(spark, data, schema, tasks=4):
    """The rows in their order, cut into several tasks."""
    return spark.createDataFrame(spark.sparkContext.parallelize(data, tasks), schema)


@pytest.mark.every_spark
def test_append(spark, work):
    work.empty("people")
    work.append(people(spark, 0, 5000), "people")
    work.append(people(spark, 0, 0), "people")
    assert work.rows("people") == expected_people(range(5000))


def test_other_save_modes_are_refused(spark, work):
    with pytest.raises(Exception, match="Not supported: the save mode Overwrite"):
        people(spark, 0, 1).write.format("tidb").options(**work.options("people")).mode("overwrite").save()


def test_duplicates_across_tasks_fail_an_append(spark, work):
    work.empty("accounts")
    filler = [(id, f"{id}@x", id) for id in range(10, 2000)]
    clashes = {"PRIMARY": (1, "b@x", 2), "by_email": (2, "A@X ", 2), "by_badge": (2, "b@x", 1)}
    for index, last in clashes.items():
        with pytest.raises(Exception, match=f"Duplicate entry .* for key '.*accounts.{index}'"):
            work.append(in_tasks(spark, [(1, "a@x", 1), *filler, last], "id long, email string, badge int"), "accounts")
    assert work.rows("accounts") == []


def test_a_stored_key_fails_an_append(spark, work):
    work.empty("people")
    work.append(people(spark, 2999, 3000), "people")
    with pytest.raises(Exception, match="Duplicate entry '2999'"):
        work.append(people(spark, 0, 3000), "people")
    assert work.rows("people") == expected_people([2999])


def replaced(stored, new, keys_of):
    """REPLACE by its definition: each row in turn deletes those that share a key with it."""
    table = []
    for row in [*stored, *new]:
        keys = keys_of(row)
        table = [(other, its_keys) for other, its_keys in table if keys.isdisjoint(its_keys)] + [(row, keys)]
    return [row for row, _ in table]


@pytest.mark.every_spark
def test_replace_with_three_unique_keys(spark, work):
    work.empty("accounts")
    draw = random.Random(9)
    sometimes = lambda value: value if draw.random() < 0.8 else None
    account = lambda note: (
        draw.randrange(2000),
        sometimes(f"{draw.choice('uU')}{draw.randrange(2000)}"),
        sometimes(draw.randrange(2000)),
        note,
    )
    keys_of = lambda row: {(i, str(cell).lower()) for i, cell in enumerate(row[:3]) if cell is not None}
    first, second = [account(f"old {i}") for i in range(1000)], [account(f"new {i}") for i in range(1000)]
    for batch in (first, second):
        work.append(in_tasks(spark, batch, "id long, email string, badge int, note string"), "accounts", replace="true")
    assert work.rows("accounts") == as_text(replaced(first, second, keys_of))


def test_hidden_row_ids(spark, work):
    work.empty("visits")
    work.append(spark.range(3000, numPartitions=4).selectExpr("string(id) AS code", "id AS n"), "visits")
    twice_over = spark.range(4000, numPartitions=4).selectExpr("string(2000 + id % 2000) AS code", "-id AS n")
    work.append(twice_over, "visits", replace="true")
    assert work.rows("visits") == as_text((code, code if code < 2000 else -code) for code in range(4000))


def test_partitioned_tables(spark, work):
    work.empty("readings", "events")
    work.append(
        spark.range(1000, numPartitions=4).selectExpr("concat('Site', id % 7) AS site", "id AS n", "id AS v"),
        "readings",
    )
    work.append(spark.range(1000, numPartitions=4).selectExpr("id AS n", "id AS v"), "events")
    spark.sql("DELETE FROM readings WHERE site = 'Site3' OR site = 'site4' OR pmod(v, 5) = 0")
    spark.sql("DELETE FROM events WHERE pmod(v, 5) = 0")
    assert work.rows("readings") == as_text((f"Site{n % 7}", n, n) for n in range(1000) if n % 7 != 3 and n % 5 != 0)
    assert work.rows("events") == as_text((n, n) for n in range(1000) if n % 5 != 0)


def assert_tickets(work, numbers):
    found = work.rows("tickets")
    assert len({id for id, *_ in found}) == len(found)
    assert sorted((int(n), state, fee, int(twice)) for _, n, state, fee, _, twice in found) == [
        (n, "it's", "1.50", 2 * n) for n in numbers
    ]
    in_tokyo = datetime.now(timezone(timedelta(hours=9))).replace(tzinfo=None)
    assert all(timedelta(0) <= in_tokyo - datetime.fromisoformat(row[4]) < timedelta(minutes=30) for row in found)


def test_columns_that_are_left_out(spark, work):
    work.empty("tickets")
    with configured(spark, {"spark.sql.session.timeZone": "Asia/Tokyo"}):
        work.append(spark.range(1000, numPartitions=4).toDF("N"), "tickets")
        spark.sql("INSERT INTO tickets (n) VALUES (1000), (1001)")
    assert_tickets(work, range(1002))


def test_a_default_that_spark_cannot_compute(spark, work):
    work.empty("tokens")
    with pytest.raises(Exception, match=r"token.*cannot compute this default|cannot compute this default.*token"):
        spark.sql("INSERT INTO tokens (id) VALUES (1)")
    spark.sql("INSERT INTO tokens VALUES (2, 'given')")
    work.append(spark.sql("SELECT 3 AS id"), "tokens")
    assert [(id, len(token)) for id, token in work.rows("tokens")] == [("2", 5), ("3", 36)]


def link(spark, work, table, name):
    options = {**work.options(table), "write.allow_spark_sql": "true"}
    listing = ", ".join(f"'{key}' '{value}'" for key, value in options.items())
    spark.sql(f"CREATE TABLE spark_catalog.default.{name} USING tidb OPTIONS ({listing})")


def test_insert_into_a_table_made_with_using(spark, work):
    work.empty("tickets")
    link(spark, work, "tickets", "desk")
    with configured(spark, {"spark.sql.session.timeZone": "Asia/Tokyo"}):
        spark.sql("INSERT INTO spark_catalog.default.desk (n) VALUES (0), (1), (2)")
    spark.sql("DELETE FROM spark_catalog.default.desk WHERE n = 2")
    assert_tickets(work, range(2))
    spark.sql("USE spark_catalog.default")
    spark.table("desk").write.format("hive").saveAsTable("desk_copy")
    assert spark.table("desk_copy").count() == 2


def test_a_bad_value_names_its_column(spark, work):
    work.empty("people")
    frame = spark.range(2000, numPartitions=4).selectExpr("id", "repeat('x', IF(id = 1999, 33, 1)) AS name")
    with pytest.raises(Exception, match=r"\[InvalidValue\].*column name"):
        work.append(frame, "people")
    with pytest.raises(Exception, match=r"\[InvalidValue\].*column pay.*NaN"):
        work.append(spark.sql("SELECT 1 AS id, double('NaN') AS pay"), "people")
    with pytest.raises(Exception, match="salary"):
        work.append(spark.sql("SELECT 1 AS id, 2 AS salary"), "people")
    assert work.rows("people") == []


@pytest.mark.every_spark
def test_every_type_there_and_back(spark, work):
    work.empty("everything")
    values = """1 AS id, true AS tiny, 18446744073709551615BD AS big, 257 AS bits, 2024S AS y, 1.5F AS f, -0.1D AS d,
        '12345678901234567890123456789012345.5' AS wide, DATE '1000-01-01' AS day,
        str_to_time('-838:59:58.000001') AS t, 'b' AS e, 'y,x' AS s,
        named_struct('k', array(1, 2)) AS j, X'00FF' AS b, array(0.5F, 2F) AS v"""
    work.append(spark.sql(f"SELECT {values}"), "everything")
    work.append(spark.table("everything").drop("id").selectExpr("2 AS id", "*"), "everything")
    stored = work.database.query(
        "SELECT tiny, big, bits + 0, y, f, d, wide, day, t, e, s, j, hex(b), v FROM everything"
    )
    wide = "12345678901234567890123456789012345.5" + "0" * 29
    expected = (
        "1",
        "18446744073709551615",
        "257",
        "2024",
        "1.5",
        "-0.1",
        wide,
        "1000-01-01",
        "-838:59:58.000001",
        "b",
        "x,y",
        '{"k": [1, 2]}',
        "00FF",
        "[0.5,2]",
    )
    assert stored == [expected, expected]


def test_times_in_a_zone_that_changes_its_clocks(spark, work):
    work.empty("moments")
    with configured(spark, {"spark.sql.session.timeZone": "America/New_York"}):
        # New York's clocks showed 01:30 at both of these instants.
        both = "(1, TIMESTAMP '2021-11-07 05:30:00Z'), (2, TIMESTAMP '2021-11-07 06:30:00Z')"
        spark.sql(f"INSERT INTO moments SELECT id, at, at FROM VALUES {both} AS given(id, at)")
        work.append(
            spark.sql("SELECT 3 AS id, '2021-07-01 12:00:00' AS wall, '2021-07-01 12:00:00' AS instant"), "moments"
        )
        noon = "TIMESTAMP '2021-07-01 16:00:00Z'"
        assert rows(spark.sql(f"SELECT id FROM moments WHERE wall = {noon} AND instant = {noon}")) == [(3,)]
    assert [(wall[:16], instant[:16]) for _, wall, instant in work.rows("moments")] == [
        ("2021-11-07 01:30", "2021-11-07 05:30"),
        ("2021-11-07 01:30", "2021-11-07 06:30"),
        ("2021-07-01 12:00", "2021-07-01 16:00"),
    ]


def test_generated_columns_in_a_zone_that_changes_its_clocks(spark, work):
    work.empty("shifts")

    def add(*instants):
        values = ", ".join(f"({id}, TIMESTAMP '{instant}Z')" for id, instant in instants)
        work.append(spark.sql(f"SELECT * FROM VALUES {values} AS given(id, instant)"), "shifts")

    with configured(spark, {"spark.sql.session.timeZone": "America/New_York"}):
        add((1, "2021-01-01 17:00:00"), (2, "2021-07-01 16:00:00"))
        with pytest.raises(Exception, match="occurs twice"):
            add((3, "2021-11-07 05:30:00"), (4, "2021-11-07 06:30:00"))
    assert work.rows("shifts") == [("1", "2021-01-01 17:00:00", "12"), ("2", "2021-07-01 16:00:00", "12")]


def test_defaults_where_sparks_timestamps_have_no_zone(spark, work):
    work.empty("deadlines")
    with configured(spark, {"spark.sql.timestampType": "TIMESTAMP_NTZ", "spark.sql.session.timeZone": "Asia/Tokyo"}):
        spark.sql("INSERT INTO deadlines (id) VALUES (1)")
    assert work.rows("deadlines") == [("1", "2021-07-01 12:00:00", "2021-07-01 12:00:00")]


@pytest.mark.every_spark
def test_insert_select_and_delete(spark, work):
    work.empty("people", "copies")
    work.append(people(spark, 0, 3000), "people")
    spark.sql("INSERT INTO copies SELECT * FROM people WHERE id < 1000")
    spark.sql("DELETE FROM people WHERE id IN (SELECT id FROM copies) OR name RLIKE '^p[0-9]$'")
    spark.sql("DELETE FROM people WHERE id < 0")
    assert work.rows("copies") == expected_people(range(1000))
    assert work.rows("people") == expected_people(id for id in range(1000, 3000) if id % 97 > 9)


def test_sql_writes_that_are_refused(spark, work):
    with pytest.raises(Exception, match="DELETE without a WHERE"):
        spark.sql("DELETE FROM people")
    with pytest.raises(Exception, match="Not supported: UPDATE"):
        spark.sql("UPDATE people SET pay = 1 WHERE id = 1")
    options = {"": "dev.tistream.spark.TidbCatalog", ".pd.addresses": work.database.pd}
    with configured(spark, {f"spark.sql.catalog.careful{key}": value for key, value in options.items()}):
        for statement in ("INSERT INTO {} VALUES (-1, 'x', 1)", "DELETE FROM {} WHERE id = 1"):
            with pytest.raises(Exception, match="allow_spark_sql"):
                spark.sql(statement.format(f"careful.{work.database.name}.people"))


def test_several_tables_in_one_transaction(spark, work):
    work.empty("children")
    work.empty("parents")

    def write(parent_count):
        batch = spark._jvm.dev.tistream.spark.TidbBatchWrite(work.options("parents"))
        batch.add(work.database.name, "parents", spark.range(parent_count)._jdf)
        batch.add(work.database.name, "children", spark.range(100).selectExpr("id", "id % 10 AS parent")._jdf)
        batch.commit()

    with pytest.raises(Exception, match=r"ForeignKeyViolation.*no row with '9'"):
        write(9)
    assert work.rows("parents") == work.rows("children") == []
    write(10)
    work.append(spark.sql("SELECT 100 AS id, 3 AS parent"), "children")
    assert (len(work.rows("parents")), len(work.rows("children"))) == (10, 101)
    with pytest.raises(Exception, match="ForeignKeyViolation"):
        spark.sql("DELETE FROM parents WHERE id = 3")


def test_the_table_lock_keeps_tidbs_writers_out(spark, work, gates):
    if not work.database.settings:
        pytest.skip("This needs a TiDB, with enable-table-lock on")
    work.empty("people")

    def insert(_):
        with pytest.raises(Exception, match="was locked in WRITE LOCAL"):
            work.database.run("INSERT INTO people (id) VALUES (-1)")

    gates.during("prewrite", lambda: work.append(people(spark, 0, 500), "people"), insert).result()
    assert work.rows("people") == expected_people(range(500))


def test_readers_finish_what_is_left_to_them(spark, work):
    work.empty("people")
    work.append(people(spark, 0, 500), "people", skipCommitSecondaryKey="true")
    assert work.rows("people") == expected_people(range(500))


@pytest.mark.every_spark
def test_all_tables_of_a_query_share_one_snapshot(spark, work):
    work.empty("people", "copies")
    query = spark.sql("SELECT count(*) FROM people UNION ALL SELECT (SELECT count(*) FROM copies)")
    plan = plan_of(query)
    timestamps = [line.split(" at ")[1].split(":")[0] for line in plan.splitlines() if "TiDB " in line]
    assert len(timestamps) >= 2 and len(set(timestamps)) == 1
    work.database.run("INSERT INTO people (id) VALUES (1)", "INSERT INTO copies (id) VALUES (1)")
    assert rows(query) == [(0,), (0,)]
    assert spark.table("people").count() == 1


@pytest.mark.every_spark
def test_a_table_made_with_using_shares_it_too(spark, work, gates):
    work.empty("copies")
    link(spark, work, "copies", "twin")
    query = spark.sql("SELECT id FROM copies UNION ALL SELECT id FROM spark_catalog.default.twin")
    insert = lambda _: work.database.run("INSERT INTO copies (id) VALUES (1)")
    assert gates.during("openSnapshot", query.collect, insert).result() == []
    assert spark.table("spark_catalog.default.twin").count() == 1


def test_reading_the_past(spark, work):
    work.empty("people")
    time.sleep(0.2)
    then = int(time.time() * 1000)
    time.sleep(0.2)
    work.database.run("INSERT INTO people (id) VALUES (1)")
    assert spark.sql(f"SELECT * FROM people TIMESTAMP AS OF timestamp_millis({then})").count() == 0
    with configured(spark, {"spark.tispark.stale_read": str(then)}):
        assert spark.table("people").count() == 0
        with pytest.raises(Exception, match="stale_read"):
            work.append(people(spark, 5, 6), "people")
        spark.conf.set("spark.tispark.stale_read", "")
        assert spark.table("people").count() == 1
    assert spark.table("people").count() == 1
