"""Reads and writes TPC-H's orders through the adapter and through Spark's JDBC source, by turns and on the same cores.

TISTREAM_TEST_PD and TISTREAM_TEST_TIDB name the cluster. The writes go to a database that is made and dropped here.
"""

import argparse
import os
import statistics
import tempfile
import time

from support.clusters import Tidb
from support.session import builder

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--database", default="tpch_sf1", help="the database that holds orders")
parser.add_argument("--cores", type=int, default=os.cpu_count(), help="tasks at once, for both contenders")
parser.add_argument("--read-rounds", type=int, default=5)
parser.add_argument("--write-rounds", type=int, default=2)
parser.add_argument("--jdbc-driver", required=True, help=argparse.SUPPRESS)
arguments = parser.parse_args()

tidb = Tidb(os.environ["TISTREAM_TEST_PD"], os.environ["TISTREAM_TEST_TIDB"], f"spark_bench_{os.getpid()}")
ORDERS = "`" + arguments.database.replace("`", "``") + "`.orders"
CHECKSUM = "SELECT count(*), sum(o_totalprice), sum(crc32(concat(o_orderkey, o_orderdate, o_comment))) FROM "
JDBC = {
    "driver": "com.mysql.cj.jdbc.Driver",
    "url": f"jdbc:mysql://{tidb.address.hostname}:{tidb.address.port}/{tidb.name}?sslMode=DISABLED&rewriteBatchedStatements=true",
    "user": tidb.settings["tidb.user"],
    "password": tidb.settings["tidb.password"],
    "numPartitions": str(arguments.cores),
}


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def compare(title, rounds, measure):
    """The contenders take turns at going first."""
    times = {"tistream": [], "jdbc": []}
    for turn in range(rounds):
        for name in sorted(times, reverse=turn % 2 == 1):
            times[name].append(measure(name))
    for name, each in times.items():
        print(f"{title:6}{name:10}median {statistics.median(each):6.2f} s  ({', '.join(f'{one:.2f}' for one in each)})")
    if rounds > 0:
        print(f"{title:6}JDBC takes {statistics.median(times['jdbc']) / statistics.median(times['tistream']):.2f} times as long", flush=True)


def run(spark, folder):
    low, high = tidb.query(f"SELECT min(o_orderkey), max(o_orderkey) FROM {ORDERS}")[0]
    # This fetch size makes the driver stream rows, and not hold each partition's in memory.
    ranges = {"partitionColumn": "o_orderkey", "lowerBound": low, "upperBound": high, "fetchsize": str(-(2**31))}
    readers = {
        "tistream": spark.read.format("tidb").options(database=arguments.database, table="orders"),
        "jdbc": spark.read.format("jdbc").options(**JDBC, **ranges, dbtable=ORDERS),
    }
    # Hashing makes Spark look at every cell.
    digest = lambda name: readers[name].load().selectExpr("count(*)", "bit_xor(xxhash64(o_orderkey, bigint(o_custkey), o_orderstatus, o_totalprice, o_orderdate, o_orderpriority, o_clerk, bigint(o_shippriority), o_comment))").first()
    expected = digest("tistream")
    print(f"Spark {spark.version}, {arguments.cores} tasks at once, {expected[0]} rows", flush=True)
    assert digest("jdbc") == expected
    compare("read", arguments.read_rounds, lambda name: seconds(lambda: digest(name)))

    readers["tistream"].load().repartitionByRange(arguments.cores, "o_orderkey").sortWithinPartitions("o_orderkey").write.parquet(f"{folder}/orders")
    checksum = tidb.query(CHECKSUM + ORDERS)

    def write(name):
        tidb.run("DROP TABLE IF EXISTS copy", f"CREATE TABLE copy LIKE {ORDERS}")
        writer = spark.read.parquet(f"{folder}/orders").write.mode("append")
        if name == "tistream":
            writer = writer.format("tidb").options(database=tidb.name, table="copy")
        else:
            writer = writer.format("jdbc").options(**JDBC, dbtable="copy", batchsize="1000", isolationLevel="NONE")
        taken = seconds(writer.save)
        assert tidb.run("ADMIN CHECK TABLE copy", CHECKSUM + "copy")[1] == checksum
        return taken

    compare("write", arguments.write_rounds, write)


with tempfile.TemporaryDirectory() as folder:
    settings = {"spark.driver.memory": "4g", "spark.driver.extraClassPath": arguments.jdbc_driver}
    spark = builder(f"local[{arguments.cores}]", folder, tidb.pd).config(map=settings).getOrCreate()
    try:
        run(spark, folder)
    finally:
        spark.stop()
        tidb.drop()
