"""Acts at a chosen step of a write."""

from concurrent.futures import ThreadPoolExecutor

from support.processes import wait_until


def is_running(spark, step):
    tracker = spark.sparkContext.statusTracker()
    stages = filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()))
    return any(stage.name == f"tistream {step}" and stage.numCompletedTasks > 0 and stage.numActiveTasks > 0 for stage in stages)


def during(spark, step, write, act):
    """Calls `act` when some tasks of the step have ended and others are running. Gives the write's failure, if any."""
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(write)
        wait_until(lambda: outcome.done() or is_running(spark, step))
        assert not outcome.done(), f"The write ended before {step} was seen: {outcome.exception()}"
        act()
        return outcome.exception()
