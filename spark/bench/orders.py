"""Reads and writes TPC-H's orders through the adapter and through Spark's JDBC source, by turns and on the same cores.

TISTREAM_TEST_PD and TISTREAM_TEST_TIDB name the cluster. The orders are made once and kept, as `npm run bench` does.
The writes go to a database that is made and dropped here.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time

from support.clusters import Tidb
from support.session import ROOT, builder, running

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--scale", type=float, default=1, help="1 is 1.5M rows")
parser.add_argument("--cores", type=int, default=os.cpu_count(), help="tasks at once, for both contenders")
parser.add_argument("--read-rounds", type=int, default=5)
parser.add_argument("--write-rounds", type=int, default=2)
parser.add_argument("--jdbc-driver", required=True, help=argparse.SUPPRESS)
arguments = parser.parse_args()
if not {"TISTREAM_TEST_PD", "TISTREAM_TEST_TIDB"} <= set(os.environ):
    parser.error("set TISTREAM_TEST_PD to PD's host:port and TISTREAM_TEST_TIDB to mysql://USER@HOST:PORT")

make_orders = ["npx", "tsx", "spark/bench/make-orders.ts", str(arguments.scale)]
DATABASE = subprocess.check_output(make_orders, cwd=ROOT, text=True).strip()
ORDERS = f"{DATABASE}.orders"
CHECKSUM = "SELECT count(*), sum(o_totalprice), sum(crc32(concat(o_orderkey, o_orderdate, o_comment))) FROM "

tidb = Tidb(os.environ["TISTREAM_TEST_PD"], os.environ["TISTREAM_TEST_TIDB"], f"spark_bench_{os.getpid()}")
JDBC = {
    "driver": "com.mysql.cj.jdbc.Driver",
    "url": f"jdbc:mysql://{tidb.address.hostname}:{tidb.address.port}/{tidb.name}",
    "user": tidb.settings["tidb.user"],
    "password": tidb.settings["tidb.password"],
    "numPartitions": str(arguments.cores),
    # JDBC at its best: no TLS, INSERTs of many rows, and neither pessimistic locks nor TiDB's own consistency checks.
    "sslMode": "DISABLED",
    "rewriteBatchedStatements": "true",
    "sessionVariables": "tidb_txn_mode='optimistic',tidb_enable_mutation_checker=OFF,tidb_txn_assertion_level=OFF",
}


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def compare(title, rounds, measure):
    """The contenders take turns at going first."""
    if rounds == 0:
        return
    times = {"tistream": [], "jdbc": []}
    for turn in range(rounds):
        for name in sorted(times, reverse=turn % 2 == 1):
            times[name].append(measure(name))
    medians = {name: statistics.median(each) for name, each in times.items()}
    for name, each in times.items():
        print(f"{title:6}{name:10}median {medians[name]:6.2f} s  ({', '.join(f'{one:.2f}' for one in each)})")
    print(f"{title:6}JDBC takes {medians['jdbc'] / medians['tistream']:.2f} times as long", flush=True)


def digest(reader):
    """Hashing makes Spark look at every cell. An INT is a long to the adapter."""
    frame = reader.load()
    cells = ", ".join(f"bigint({name})" if kind == "int" else name for name, kind in frame.dtypes)
    return frame.selectExpr("count(*)", f"bit_xor(xxhash64({cells}))").first()


def compare_reads(spark, ours):
    low, high = tidb.query(f"SELECT min(o_orderkey), max(o_orderkey) FROM {ORDERS}")[0]
    # This fetch size makes the driver stream rows, and not hold each partition's in memory.
    ranges = {"partitionColumn": "o_orderkey", "lowerBound": low, "upperBound": high, "fetchsize": str(-(2**31))}
    readers = {"tistream": ours, "jdbc": spark.read.format("jdbc").options(**JDBC, **ranges, dbtable=ORDERS)}
    expected = digest(readers["jdbc"])
    print(f"Spark {spark.version}, {arguments.cores} tasks at once, {expected[0]} rows", flush=True)

    def read(name):
        assert digest(readers[name]) == expected, [reader.load().first() for reader in readers.values()]

    read("tistream")
    compare("read", arguments.read_rounds, lambda name: seconds(lambda: read(name)))


def compare_writes(spark, orders, files):
    orders.repartitionByRange(arguments.cores, "o_orderkey").sortWithinPartitions("o_orderkey").write.parquet(files)
    checksum = tidb.query(CHECKSUM + ORDERS)

    def write(name):
        tidb.run("DROP TABLE IF EXISTS copy", f"CREATE TABLE copy LIKE {ORDERS}")
        rows = spark.read.parquet(files)
        assert rows.rdd.getNumPartitions() == arguments.cores
        writer = rows.write.mode("append")
        if name == "tistream":
            writer = writer.format("tidb").options(database=tidb.name, table="copy")
        else:
            writer = writer.format("jdbc").options(**JDBC, dbtable="copy", batchsize="1000", isolationLevel="NONE")
        taken = seconds(writer.save)
        assert tidb.run("ADMIN CHECK TABLE copy", CHECKSUM + "copy")[1] == checksum
        return taken

    compare("write", arguments.write_rounds, write)


SETTINGS = {
    "spark.driver.memory": "4g",
    "spark.driver.extraClassPath": arguments.jdbc_driver,
    # Or Spark would pad the CHAR columns that come through JDBC, which TiDB does not.
    "spark.sql.readSideCharPadding": "false",
    # One task for each file.
    "spark.sql.files.openCostInBytes": "1g",
    "spark.sql.files.maxPartitionBytes": "1g",
}

try:
    with tempfile.TemporaryDirectory() as folder:
        local = builder(f"local[{arguments.cores}]", folder, tidb.pd).config(map=SETTINGS)
        with running(local) as spark:
            orders = spark.read.format("tidb").options(database=DATABASE, table="orders")
            compare_reads(spark, orders)
            compare_writes(spark, orders.load(), f"{folder}/orders")
finally:
    tidb.drop()
