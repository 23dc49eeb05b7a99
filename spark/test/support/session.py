"""A Spark session with the adapter, which listens on loopback only and keeps its files in one folder."""

import os
import random
import shlex
import socket
from contextlib import contextmanager, suppress
from pathlib import Path

from pyspark.sql import SparkSession

from support.processes import descendants, wait_for_exit

ROOT = Path(__file__).resolve().parents[3]
TISTREAM = ["node", os.environ.get("TISTREAM_BIN", str(ROOT / "dist/bin/tistream.js"))]
JAR = ROOT / "spark/target/tistream-spark.jar"
CATALOG = "dev.tistream.spark.TidbCatalog"


def free_port():
    """Below the ports that the system hands out, so that no connection takes it before its server starts."""
    for port in random.sample(range(21000, 32000), 100):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("No port is free")


def builder(master, folder, pd, command=TISTREAM):
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1", SPARK_SCALA_VERSION=scala_version())
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": f"{folder}/local",
        "spark.sql.warehouse.dir": f"{folder}/warehouse",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "UTC",
        "spark.jars": str(JAR),
        "spark.tistream.command": shlex.join(command),
        "spark.tispark.pd.addresses": pd,
        "spark.sql.catalog.tidb_catalog": CATALOG,
    }
    return SparkSession.builder.master(master).config(map=settings)


@contextmanager
def running(builder):
    """A session that has left no process behind when the block ends."""
    session = builder.getOrCreate()
    session.sparkContext.setLogLevel("ERROR")
    driver = session.sparkContext._gateway.proc
    try:
        yield session
    finally:
        started = descendants(driver.pid)
        session.stop()
        # PySpark's JVM exits when its input ends.
        driver.stdin.close()
        driver.wait()
        wait_for_exit(started)


def scala_version():
    library = next(Path(os.environ["SPARK_HOME"], "jars").glob("scala-library-*.jar"))
    return library.name.removeprefix("scala-library-")[:4]


@contextmanager
def configured(spark, settings):
    before = {key: spark.conf.get(key, None) for key in settings}
    for key, value in settings.items():
        spark.conf.set(key, value)
    try:
        yield
    finally:
        for key, value in before.items():
            spark.conf.unset(key) if value is None else spark.conf.set(key, value)


def rows(frame):
    return [tuple(row) for row in frame.collect()]


def plan_of(frame):
    return frame._jdf.queryExecution().executedPlan().toString()
