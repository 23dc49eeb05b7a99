import os
from pathlib import Path

import pytest

from support.clusters import Playground, Tidb, playground, tistream
from support.gates import Gates
from support.recorded import FIXTURES
from support.session import CATALOG, builder, free_port, running

SCHEMA = (Path(__file__).parent / "schema.sql").read_text()


@pytest.fixture(scope="session")
def shapes_pd():
    with playground(FIXTURES / "shapes.kv.jsonl.gz", region_keys=1000) as pd:
        yield pd


@pytest.fixture(scope="session")
def gates(tmp_path_factory):
    return Gates(tmp_path_factory.mktemp("gates"))


@pytest.fixture(scope="session")
def spark(shapes_pd, gates, tmp_path_factory):
    """One session for all tests, as starting one takes longer than most of them."""
    folder = tmp_path_factory.mktemp("spark")
    # The tests are short, so the optimizing compiler would only compete with them for the cores.
    quick_start = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.sql.extensions": "org.apache.spark.sql.TiExtensions",
        "spark.driver.memory": "2g",
        "spark.driver.extraJavaOptions": f"{quick_start} -Dderby.system.home={folder}",
        "spark.executor.extraJavaOptions": quick_start,
        "spark.executorEnv.PYTHONPATH": os.environ["PYTHONPATH"],
        "spark.default.parallelism": "4",
        "spark.task.maxFailures": "3",
        "spark.locality.wait": "0",
        # An executor that a test has killed will not answer a second call either.
        "spark.shuffle.io.maxRetries": "0",
        "spark.sql.maxMetadataStringLength": "10000",
        "spark.hadoop.hive.exec.scratchdir": f"{folder}/scratch",
        "spark.hadoop.hive.server2.thrift.bind.host": "127.0.0.1",
        "spark.hadoop.hive.server2.thrift.port": str(free_port()),
    }
    cluster = builder("local-cluster[2,1,1024]", folder, shapes_pd, gates.command)
    with running(cluster.config(map=settings).enableHiveSupport()) as session:
        yield session


@pytest.fixture(scope="session")
def database(tmp_path_factory):
    """The tables of schema.sql, on a real cluster if one is named."""
    if "TISTREAM_TEST_PD" in os.environ:
        tidb = Tidb(os.environ["TISTREAM_TEST_PD"], os.environ["TISTREAM_TEST_TIDB"], f"spark_test_{os.getpid()}")
        tidb.run(*SCHEMA.split(";")[:-1])
        yield tidb
        tidb.drop()
        return
    dump = tmp_path_factory.mktemp("dump") / "work.kv.jsonl.gz"
    tistream("sql", "--embedded", "empty", "--save", dump, "--database", "test", SCHEMA)
    with playground(dump, region_keys=2000) as pd:
        yield Playground(pd, "test")


class Workspace:
    """That database as Spark reaches it: through the catalog `work`, which is in use, and through the format."""

    def __init__(self, database):
        self.database = database

    def options(self, table):
        return {
            "pd.addresses": self.database.pd,
            "database": self.database.name,
            "table": table,
            **self.database.settings,
        }

    def empty(self, *tables):
        self.database.run(*(f"DELETE FROM {table} WHERE 1 = 1" for table in tables))

    def append(self, frame, table, **options):
        frame.write.format("tidb").options(**self.options(table), **options).mode("append").save()

    def rows(self, table):
        return sorted(self.database.checked_rows(table), key=repr)


@pytest.fixture
def work(spark, database):
    spark.conf.set("spark.sql.catalog.work", CATALOG)
    spark.conf.set("spark.sql.catalog.work.pd.addresses", database.pd)
    spark.conf.set("spark.sql.catalog.work.write.allow_spark_sql", "true")
    spark.sql(f"USE work.{database.name}")
    yield Workspace(database)
    spark.sql("USE spark_catalog.default")


@pytest.fixture
def shapes(spark):
    """The session, with the recorded database `shapes` in use."""
    spark.sql("USE tidb_catalog.shapes")
    yield spark
    spark.sql("USE spark_catalog.default")
