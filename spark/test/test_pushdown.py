"""Pushed work must give what Spark computes by itself from the plain rows."""

from collections import Counter

import pytest

from support.session import configured, plan_of, rows

NO_PUSHDOWN = {"spark.tistream.plan.allow_pushdown": "false"}

TEXT = [
    "t_varchar_bin",
    "t_varchar_general_ci",
    "t_varchar_0900_ai_ci",
    "t_char",
    "t_latin1",
    "t_gbk",
    "t_text_prefix",
    "t_enum",
    "t_set",
]
NUMBERS = [
    "t_bool",
    "t_bigint",
    "t_ubigint",
    "t_bit64",
    "t_year",
    "t_float_inexact",
    "t_double",
    "t_decimal_9_9",
    "t_decimal_38_18",
]
OTHERS = ["t_decimal_65_30", "t_date", "t_datetime6", "t_timestamp6", "t_time6", "t_binary", "t_json"]


def sample_literals(spark, table):
    """Values of the column, in SQL."""
    spark_type = dict(spark.table(table).dtypes)["v"]
    text = "hex(v)" if spark_type in ("string", "binary") else "CAST(v AS STRING)"
    values = sorted({row[0] for row in spark.sql(f"SELECT {text} FROM {table}").collect()} - {None})
    quote = "X'{}'" if spark_type in ("string", "binary") else "'{}'"
    return [f"CAST({quote.format(value)} AS {spark_type})" for value in values]


def assert_filters_agree(spark, table, predicates):
    """In the select list, Spark has to evaluate a predicate itself."""
    verdicts = rows(spark.sql(f"SELECT id, {', '.join(predicates)} FROM {table}"))
    expected = {(predicate, row[0]) for row in verdicts for predicate, holds in zip(predicates, row[1:]) if holds}
    union = " UNION ALL ".join(f"SELECT {i}, id FROM {table} WHERE {each}" for i, each in enumerate(predicates))
    found = [(predicates[i], id) for i, id in rows(spark.sql(union))]
    assert expected and sorted(found) == sorted(expected)


def assert_same_without_pushdown(spark, *queries):
    union = " UNION ALL ".join(f"SELECT {i}, CAST(struct(*) AS STRING) FROM ({sql})" for i, sql in enumerate(queries))
    with configured(spark, NO_PUSHDOWN):
        expected = Counter(rows(spark.sql(union)))
    assert Counter(rows(spark.sql(union))) == expected


@pytest.mark.parametrize("table", TEXT + NUMBERS + OTHERS)
def test_each_type(shapes, table):
    values = sample_literals(shapes, table)
    low, middle, high = values[0], values[len(values) // 2], values[-1]
    predicates = [
        f"v = {middle}",
        f"v < {middle} OR v IS NULL",
        f"NOT (v <= {low} OR v IN ({high}, {middle}))",
        "v >= w",
        f"NOT v <=> {high}",
    ]
    if table in TEXT:
        predicates += [
            "v IN ('a', 'e', 'a ', 'strasse', 'SMALL', '')",
            "v > 'a' AND v LIKE '%b%'",
            "v LIKE 'a\\\\_%' OR v LIKE 'C%' OR v LIKE '% '",
        ]
    assert_filters_agree(shapes, table, predicates)
    sums = ", sum(v), avg(v)" if table in ("t_bool", "t_year", "t_decimal_9_9", "t_ubigint", "t_bit64") else ""
    assert_same_without_pushdown(
        shapes,
        f"SELECT count(v), min(v), max(v){sums} FROM {table}",
        f"SELECT v, count(*) FROM {table} GROUP BY v",
        f"SELECT id FROM {table} ORDER BY v DESC, id LIMIT 4",
    )


def test_nan_and_infinity(shapes):
    assert_filters_agree(
        shapes, "t_double", ["v < double('NaN')", "v = double('NaN')", "v > double('-Infinity')", "v = -0.0D"]
    )


def test_two_digits_are_not_a_year(shapes):
    assert_filters_agree(shapes, "t_year", ["v = 53", "v > 53", "v IN (0, 1)"])


def test_zero_dates_are_null_in_the_stores_too(shapes):
    predicates = [
        "d IS NULL",
        "d < DATE '2021-01-01'",
        "NOT d > DATE '2020-01-01'",
        "s IS NOT NULL",
        "t <> TIMESTAMP '2020-01-01'",
    ]
    assert_filters_agree(shapes, "s_zero_dates", predicates)
    assert_same_without_pushdown(
        shapes,
        "SELECT count(d), min(d), min(t), min(s) FROM s_zero_dates",
        "SELECT d, count(*) FROM s_zero_dates GROUP BY d",
        "SELECT id FROM s_zero_dates ORDER BY d, id DESC LIMIT 1",
    )


def test_collated_keys_and_partitions(shapes):
    predicates = ["name = 'bo'", "name = 'Bo'", "name = 'cy'", "name >= 'a'", "name LIKE 'D%'"]
    for table in ["k_text_general_ci", "p_range_text", "p_key"]:
        assert_filters_agree(shapes, table, predicates)


def test_averages_of_bigints_do_not_overflow(shapes):
    with configured(shapes, {"spark.sql.ansi.enabled": "false"}):
        assert_same_without_pushdown(
            shapes, "SELECT avg(v) FROM t_bigint WHERE v > 0", "SELECT sum(v) FROM t_bigint WHERE v > 0"
        )


@pytest.mark.every_spark
def test_aggregates_of_no_rows(shapes):
    assert rows(shapes.sql("SELECT count(*), sum(n) FROM s_empty")) == [(0, None)]
    assert rows(shapes.sql("SELECT count(*) FROM p_range WHERE id > 5 AND id < 3")) == [(0,)]


@pytest.mark.every_spark
@pytest.mark.parametrize(
    "sql, pushed",
    [
        ("SELECT id FROM k_composite WHERE pay > 1000 AND name LIKE '%a%'", "filter"),
        ("SELECT id FROM t_date WHERE w < DATE '2020-01-01'", "filter"),
        ("SELECT id FROM k_text_general_ci WHERE name = 'Bo'", "by_name_day"),
        (
            "SELECT name, count(*), avg(pay), max(day) FROM p_hash WHERE day > DATE '2020-01-01' GROUP BY name",
            "aggregate",
        ),
        ("SELECT id FROM p_hash ORDER BY pay DESC, id LIMIT 3", "top"),
        ("SELECT count(*) FROM (SELECT id FROM s_analyzed LIMIT 3)", "limit"),
    ],
)
def test_work_reaches_the_stores(shapes, sql, pushed):
    plan = plan_of(shapes.sql(sql))
    assert pushed in plan.split("TiDB shapes.")[1].lower()
    assert "Filter " not in plan
    assert_same_without_pushdown(shapes, sql)


def test_switches(shapes):
    sql = "SELECT count(*) FROM k_int WHERE pay > 1000"
    with configured(shapes, {"spark.tispark.plan.allow_agg_pushdown": "false"}):
        assert "aggregate" not in plan_of(shapes.sql(sql)).split("TiDB shapes.")[1]
    with configured(shapes, NO_PUSHDOWN):
        assert "Filter " in plan_of(shapes.sql(sql))


def test_a_small_table_is_broadcast(shapes):
    join = shapes.range(10**9).join(shapes.table("s_analyzed"), "id")
    assert "BroadcastHashJoin" in plan_of(join)
