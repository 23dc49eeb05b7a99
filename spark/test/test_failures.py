"""Kills workers, executors and a driver, each of them a process that these tests have started."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.processes import arguments, executors, own_executor, wait_until, workers_of
from support.samples import as_text, expected_people, people
from support.session import rows
from support.stages import during

ROWS = 10000

# Keeps the prewrite going for long enough to act in the middle of it.
SLOWLY = {"write_rate_limit": "60000"}


@pytest.fixture
def loaded(spark, work):
    work.empty("people")
    work.append(people(spark, 0, ROWS), "people")
    return work


def kill(*pids):
    assert pids
    for pid in pids:
        os.kill(pid, signal.SIGKILL)


def kill_an_executor():
    kill(wait_until(executors)[0])


def test_there_are_two_executors_that_reuse_their_workers(spark, loaded):
    wait_until(lambda: len(executors()) == 2)
    scan = lambda: [spark.table("people").where("pmod(id, 2) = 0").limit(limit).collect() for limit in (1, ROWS)]
    scan()
    before = set(workers_of(os.getpid()))
    for _ in range(3):
        scan()
    assert all(workers_of(executor) for executor in executors())
    assert set(workers_of(os.getpid())) == before


def test_an_executor_dies_in_mid_read(spark, loaded, tmp_path):
    marker = tmp_path / "killed"

    def die_once(partition):
        for row in partition:
            if row.id == ROWS // 2 + 7 and not marker.exists():
                marker.write_text(json.dumps(workers_of(own_executor())))
                os.kill(own_executor(), signal.SIGKILL)
            yield row.id

    assert sorted(spark.table("people").rdd.mapPartitions(die_once).collect()) == list(range(ROWS))
    orphans = json.loads(marker.read_text())
    assert orphans
    wait_until(lambda: not any(map(arguments, orphans)), seconds=30)


def test_a_dead_worker_fails_only_its_task(spark, work):
    work.empty("visits")
    frame = spark.range(ROWS, numPartitions=4).selectExpr("string(id) AS code", "id AS n")
    kill_workers = lambda: kill(*(worker for executor in executors() for worker in workers_of(executor)))
    assert during(spark, "prewrite", lambda: work.append(frame, "visits", **SLOWLY), kill_workers) is None
    assert work.rows("visits") == as_text((id, id) for id in range(ROWS))


def test_an_executor_dies_in_mid_write(spark, work):
    work.empty("people")
    assert during(spark, "prewrite", lambda: work.append(people(spark, 0, ROWS), "people", **SLOWLY), kill_an_executor) is None
    assert work.rows("people") == expected_people(range(ROWS))


def test_rows_that_come_out_differently_are_not_mixed(spark, work):
    """What the lost executor encoded gets new row ids the second time, while the first ones are locked in the indexes."""
    work.empty("visits")
    wait_until(lambda: spark.sparkContext.parallelize(range(8), 8).map(lambda _: own_executor()).distinct().count() == 2)
    frame = spark.range(ROWS, numPartitions=4).selectExpr("string(id) AS code", "id AS n")
    failure = during(spark, "prewrite", lambda: work.append(frame, "visits", **SLOWLY), lambda: kill(*executors()))
    assert "InputChanged" in str(failure)
    assert work.rows("visits") == []
    work.append(frame, "visits")
    assert work.rows("visits") == as_text((id, id) for id in range(ROWS))


def test_a_change_during_the_write_is_a_conflict(spark, work):
    work.empty("people")
    write = lambda: work.append(people(spark, 0, ROWS), "people", **SLOWLY, **{"write.without_lock_table": "true"})
    # The last task is the last to lock its keys.
    insert = lambda: work.database.run(f"INSERT INTO people (id) VALUES ({ROWS - 1})")
    assert any(tag in str(during(spark, "prewrite", write, insert)) for tag in ("WriteConflict", "DuplicateKey"))
    assert work.rows("people") == [(str(ROWS - 1), None, None)]


@pytest.mark.parametrize("step, written", [("prewrite", 0), ("finish", ROWS)])
def test_the_driver_dies_in_mid_write(spark, work, tmp_path, step, written):
    work.empty("people")
    options = json.dumps({**work.options("people"), **SLOWLY})
    script = Path(__file__).parent / "support/doomed_driver.py"
    with subprocess.Popen([sys.executable, script, tmp_path, step, options], stdout=subprocess.PIPE, text=True) as python:
        driver = next(int(line.split()[1]) for line in python.stdout if line.startswith("now "))
        workers = workers_of(driver)
        # Before the commit its workers die too, so that nobody rolls back and the locks have to expire.
        kill(driver, *(workers if step == "prewrite" else []))
        python.kill()
    wait_until(lambda: not any(map(arguments, workers)), seconds=30)
    assert work.rows("people") == expected_people(range(written))
    work.append(people(spark, written, ROWS + 1), "people")
    assert rows(spark.sql("SELECT count(*) FROM people")) == [(ROWS + 1,)]
