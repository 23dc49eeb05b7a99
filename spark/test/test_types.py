"""Every recorded table, read through Spark, against what TiDB gave for it."""

import re
from collections import Counter
from datetime import datetime, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from pyspark.sql import functions as F

from support.recorded import whole_tables
from support.session import configured, rows

SHAPES = whole_tables("shapes")
ON_EVERY_SPARK = {"s_added", "s_view", "t_vector", "t_decimal_38_18", "t_timestamp6"}


def from_tidb(cell, kind, spark_type):
    if cell is None or (spark_type in ("date", "timestamp") and re.match(r"\d{4}-(00|\d\d-00)", cell)):
        return None
    if kind == "time":
        hours, minutes, seconds = cell.lstrip("-").split(":")
        return (-1 if cell[0] == "-" else 1) * (int(hours) * 3600 + int(minutes) * 60 + Decimal(seconds)) * 10**9
    if spark_type == "timestamp":
        return cell.rstrip("0").rstrip(".") if "." in cell else cell
    if spark_type == "array<float>":
        return tuple(float(part) for part in cell[1:-1].split(","))
    if spark_type == "binary":
        return bytes.fromhex(cell[2:])
    if spark_type in ("float", "double"):
        return float(cell)
    return Decimal(cell) if spark_type == "bigint" or spark_type.startswith("decimal") else cell


def from_spark(cell, spark_type):
    convert = {"array<float>": tuple, "binary": bytes, "float": float}.get(spark_type)
    return convert(cell) if convert and cell is not None else cell


@pytest.mark.parametrize(
    "table", [pytest.param(name, marks=pytest.mark.every_spark) if name in ON_EVERY_SPARK else name for name in SHAPES]
)
def test_table(spark, table):
    frame = spark.table(f"tidb_catalog.shapes.`{table}`")
    types = [spark_type for _, spark_type in frame.dtypes]
    # As text, since Python would bring its own zone to times and its own digits to a FLOAT.
    columns = [
        f"CAST(c{i} AS STRING)" if each in ("date", "timestamp", "float") else f"c{i}" for i, each in enumerate(types)
    ]
    found = rows(frame.toDF(*(f"c{i}" for i in range(len(types)))).selectExpr(*columns))
    answer = SHAPES[table]
    expected = Counter(tuple(map(from_tidb, row, answer["kinds"], types)) for row in answer["rows"])
    assert Counter(tuple(map(from_spark, row, types)) for row in found) == expected


def test_types_are_tisparks_where_that_loses_nothing(shapes):
    expected = {
        "t_bool": "bigint",
        "t_uint": "bigint",
        "t_ubigint": "decimal(20,0)",
        "t_bit9": "bigint",
        "t_bit64": "decimal(20,0)",
        "t_float": "float",
        "t_decimal_15_2": "decimal(15,2)",
        "t_decimal_65_30": "string",
        "t_datetime6": "timestamp",
        "t_time6": "bigint",
        "t_enum": "string",
        "t_blob": "binary",
    }
    assert {table: dict(shapes.table(table).dtypes)["v"] for table in expected} == expected


def micros(text, zone):
    moment = datetime.fromisoformat(text).replace(tzinfo=zone)
    return (moment - datetime(1970, 1, 1, tzinfo=timezone.utc)) // datetime.resolution


@pytest.mark.every_spark
@pytest.mark.parametrize("default_type", ["TIMESTAMP_LTZ", "TIMESTAMP_NTZ"])
def test_a_timestamp_is_the_same_instant_in_every_zone(shapes, default_type):
    expected = {int(id): v and micros(v, timezone.utc) for id, v, _ in SHAPES["t_timestamp6"]["rows"]}
    settings = {"spark.sql.session.timeZone": "America/New_York", "spark.sql.timestampType": default_type}
    with configured(shapes, settings):
        table = shapes.table("t_timestamp6")
        assert dict(rows(table.select("id", F.unix_micros("v")))) == expected
        assert rows(table.select(F.unix_micros(F.max("v")))) == [(max(filter(None, expected.values())),)]


def test_a_datetime_is_wall_time_in_the_sessions_zone(shapes):
    stored = {int(id): v for id, v, _ in SHAPES["t_datetime0"]["rows"]}
    with configured(shapes, {"spark.sql.session.timeZone": "America/New_York"}):
        found = dict(rows(shapes.table("t_datetime0").select("id", F.unix_micros("v"))))
    assert found == {id: v and micros(v, ZoneInfo("America/New_York")) for id, v in stored.items()}

    with configured(shapes, {"spark.sql.timestampType": "TIMESTAMP_NTZ", "spark.sql.session.timeZone": "Asia/Tokyo"}):
        frame = shapes.table("t_datetime0")
        assert dict(frame.dtypes)["v"] == "timestamp_ntz"
        assert dict(rows(frame.selectExpr("id", "CAST(v AS STRING)"))) == stored
