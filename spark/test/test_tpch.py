import os
from decimal import Decimal
from pathlib import Path

import pytest

from support.clusters import playground
from support.recorded import answers
from support.session import CATALOG, ROOT, plan_of, rows

if "TISTREAM_RECORDED" not in os.environ:
    pytest.skip("TISTREAM_RECORDED does not name the folder with the TPC-H data", allow_module_level=True)

RECORDED = ROOT / Path(os.environ["TISTREAM_RECORDED"])
QUERIES = {answer["topic"]: answer for answer in answers(RECORDED / "tpch.answers.jsonl")}


@pytest.fixture(scope="module")
def tpch(spark):
    with playground(RECORDED / "tpch.kv.jsonl.gz", region_keys=20000) as pd:
        spark.conf.set("spark.sql.catalog.benchmark", CATALOG)
        spark.conf.set("spark.sql.catalog.benchmark.pd.addresses", pd)
        spark.sql("USE benchmark.tpch")
        yield spark
        spark.sql("USE spark_catalog.default")


def agrees(cell, text):
    """Spark and TiDB round quotients to different scales, so decimals need agree only to the coarser of the two."""
    if cell is None or text is None:
        return cell is text
    if not isinstance(cell, Decimal):
        return str(cell) == text
    unit = Decimal(1).scaleb(max(cell.as_tuple().exponent, Decimal(text).as_tuple().exponent))
    return abs(cell - Decimal(text)) <= unit / 2


@pytest.mark.parametrize("name", [f"q{number:02}" for number in range(1, 23)])
def test_query(tpch, name):
    found, expected = rows(tpch.sql(QUERIES[name]["sql"])), QUERIES[name]["rows"]
    assert len(found) == len(expected)
    assert [(ours, theirs) for ours, theirs in zip(found, expected) if not all(map(agrees, ours, theirs))] == []


def test_splits_follow_regions(tpch):
    assert tpch.table("lineitem").rdd.getNumPartitions() >= 60175 // 20000
    assert tpch.table("nation").rdd.getNumPartitions() == 1


def test_q6_is_summed_in_the_stores(tpch):
    assert "aggregate" in plan_of(tpch.sql(QUERIES["q06"]["sql"])).split("TiDB tpch.lineitem")[1]
