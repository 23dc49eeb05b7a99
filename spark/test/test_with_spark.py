"""TiDB tables among the rest of Spark: windows, Python, Hive and the Thrift server."""

import os
import subprocess
from collections import Counter
from decimal import Decimal

from pyspark.sql import functions as F

from support.processes import wait_for_port
from support.recorded import whole_tables
from support.session import rows

PEOPLE = [(int(id), name, pay and Decimal(pay)) for id, _, name, _, _, pay in whole_tables("shapes")["k_int"]["rows"]]


def test_window(shapes):
    found = rows(shapes.sql("SELECT id, row_number() OVER (PARTITION BY name ORDER BY id) FROM k_int"))
    rank = lambda id, name: sum(1 for other, same, _ in PEOPLE if same == name and other <= id)
    assert sorted(found) == sorted((id, rank(id, name)) for id, name, _ in PEOPLE)


def test_python_function(shapes):
    backwards = F.udf(lambda name: name[::-1], useArrow=False)
    assert dict(rows(shapes.table("k_int").select("id", backwards("name")))) == {
        id: name[::-1] for id, name, _ in PEOPLE
    }


def test_join_with_a_hive_table(spark):
    spark.sql("CREATE TABLE teams (name STRING, team INT) STORED AS TEXTFILE")
    spark.sql("INSERT INTO teams VALUES ('ana', 1), ('Bo', 2), ('nobody', 3)")
    found = spark.sql("SELECT team, count(*) FROM teams JOIN tidb_catalog.shapes.k_int USING (name) GROUP BY team")
    counts = Counter(name for _, name, _ in PEOPLE)
    assert dict(rows(found)) == {1: counts["ana"], 2: counts["Bo"]}


def test_save_as_a_hive_table(spark):
    spark.table("tidb_catalog.shapes.k_int").write.format("hive").saveAsTable("archive")
    assert "hive" in dict(row[:2] for row in spark.sql("DESCRIBE EXTENDED archive").collect())["Provider"]
    assert Counter(rows(spark.sql("SELECT id, name, pay FROM archive"))) == Counter(PEOPLE)


def test_a_jdbc_client_through_the_thrift_server(spark):
    port = int(spark.sparkContext.getConf().get("spark.hadoop.hive.server2.thrift.port"))
    thrift = spark._jvm.org.apache.spark.sql.hive.thriftserver
    server = thrift.HiveThriftServer2.startWithContext(spark._jsparkSession.sqlContext())
    try:
        wait_for_port(port)
        script = "USE tidb_catalog.shapes; SELECT count(*), sum(pay), substring(ti_version(), 1, 8) FROM k_int"
        beeline = [
            f"{os.environ['SPARK_HOME']}/bin/beeline",
            "-u",
            f"jdbc:hive2://127.0.0.1:{port}",
            "--outputformat=csv2",
        ]
        done = subprocess.run(
            [*beeline, "-e", script], stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
        )
    finally:
        server.stop()
    assert f"{len(PEOPLE)},{sum(pay or 0 for *_, pay in PEOPLE)},tistream" in done.stdout, done.stderr
