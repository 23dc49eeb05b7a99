"""Kills workers, executors and a driver, each of them a process that these tests have started."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.processes import arguments, executors, kill, own_executor, parent, wait_for_exit, workers_of
from support.samples import as_text, expected_people, people

ROWS = 3000

# TiDB would free the table lock of a killed worker only some time later.
UNLOCKED = {"write.without_lock_table": "true"}


def visits(spark):
    """Rows that get hidden row ids, and so other keys each time that they are encoded."""
    return spark.range(ROWS, numPartitions=4).selectExpr("string(id) AS code", "id AS n")


EXPECTED_VISITS = as_text((id, id) for id in range(ROWS))


@pytest.fixture
def loaded(spark, work):
    work.empty("people")
    work.append(people(spark, 0, ROWS), "people")
    return spark.table("people")


@pytest.mark.every_spark
def test_two_executors_reuse_their_workers(spark, gates):
    table = spark.read.format("tidb").options(database="shapes", table="k_int", **{"tidb.password": "hunter2"}).load()
    rounds = []
    for _ in range(2):
        gates.during("read", table.union(table).collect, rounds.append, workers=2).result()
    assert rounds[0] == rounds[1]
    assert sorted(map(parent, rounds[0])) == sorted(executors())
    assert not any("hunter2" in word for pid in [*rounds[0], *executors()] for word in arguments(pid))


def test_a_worker_dies_in_mid_read(loaded, gates):
    found = gates.during("read", loaded.select("id").collect, lambda held: kill(held[0])).result()
    assert sorted(row.id for row in found) == list(range(ROWS))


def test_an_executor_dies_in_mid_read(loaded, tmp_path):
    marker = tmp_path / "killed"

    def die_once(partition):
        for row in partition:
            if row.id == ROWS // 2 + 7 and not marker.exists():
                marker.write_text(json.dumps(workers_of(own_executor())))
                os.kill(own_executor(), signal.SIGKILL)
            yield row.id

    assert sorted(loaded.rdd.mapPartitions(die_once).collect()) == list(range(ROWS))
    orphans = json.loads(marker.read_text())
    assert orphans
    wait_for_exit(orphans)


def test_a_repeated_prewrite_has_the_same_row_ids(spark, work, gates):
    work.empty("visits")
    gates.during("prewrite", lambda: work.append(visits(spark), "visits"), lambda held: kill(*held)).result()
    assert work.rows("visits") == EXPECTED_VISITS


def test_an_executor_dies_in_mid_write(spark, work, gates):
    work.empty("people")
    write = lambda: work.append(people(spark, 0, ROWS), "people")
    gates.during("prewrite", write, lambda held: kill(parent(held[0]))).result()
    assert work.rows("people") == expected_people(range(ROWS))


def test_rows_that_come_out_differently_are_not_mixed(spark, work, gates):
    """What the lost executors encoded gets new row ids the second time, while the first ones are locked."""
    work.empty("visits")
    write = lambda: work.append(visits(spark), "visits")
    assert "InputChanged" in str(gates.during("prewrite", write, lambda _: kill(*executors())).exception())
    assert work.rows("visits") == []
    write()
    assert work.rows("visits") == EXPECTED_VISITS


def test_a_change_during_the_write_is_a_conflict(spark, work, gates):
    work.empty("people")
    write = lambda: work.append(people(spark, 0, ROWS), "people", replace="true", **UNLOCKED)
    insert = lambda _: work.database.run(f"INSERT INTO people (id) VALUES ({ROWS - 1})")
    assert "WriteConflict" in str(gates.during("prepareRegions", write, insert).exception())
    assert work.rows("people") == [(str(ROWS - 1), None, None)]


def test_the_drivers_workers_die_before_the_commit(spark, work, gates):
    work.empty("people")
    write = lambda: work.append(people(spark, 0, ROWS), "people", **UNLOCKED)
    kill_them = lambda _: kill(*workers_of(spark.sparkContext._gateway.proc.pid))
    assert gates.during("prewrite", write, kill_them).exception().java_exception.tag() == "WorkerFailed"
    assert work.rows("people") == []


def test_a_commit_whose_answer_is_lost_counts(spark, work, gates):
    work.empty("people")
    write = lambda: work.append(people(spark, 0, ROWS), "people", **UNLOCKED)
    gates.during("commit", write, lambda held: kill(*held)).result()
    assert work.rows("people") == expected_people(range(ROWS))


def test_the_driver_dies_in_mid_write(spark, work, tmp_path):
    work.empty("people", "copies")
    command = [sys.executable, Path(__file__).parent / "support/doomed_driver.py", tmp_path, str(ROWS)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as python:
        try:
            with python.stdin:
                json.dump([{**work.options(table), **UNLOCKED} for table in ("copies", "people")], python.stdin)
            driver = next(int(line.split()[1]) for line in python.stdout if line.startswith("stuck "))
            workers = workers_of(driver)
            kill(driver)
        finally:
            python.kill()
    assert workers
    wait_for_exit(workers)
    assert work.rows("copies") == expected_people(range(ROWS))
    assert work.rows("people") == []
    work.append(people(spark, 0, ROWS), "people")
    assert work.rows("people") == expected_people(range(ROWS))
