"""Finds the processes that a test has started, through /proc, so that it can kill just those."""

import os
import signal
import socket
import time
from pathlib import Path

EXECUTOR = "CoarseGrainedExecutorBackend"


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "The wait timed out"
        time.sleep(0.05)
    return result


def wait_for_port(port):
    def is_open():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_until(is_open)


def read(pid, name):
    try:
        return Path(f"/proc/{pid}/{name}").read_text(errors="replace")
    except OSError:
        return ""


def arguments(pid):
    """Empty once the process has ended."""
    return read(pid, "cmdline").split("\0")[:-1]


def wait_for_exit(pids):
    wait_until(lambda: not any(map(arguments, pids)))


def kill(*pids):
    assert pids
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    wait_for_exit(pids)


def parent(pid):
    fields = read(pid, "stat").rpartition(")")[2].split()
    return int(fields[1]) if fields else 0


def descendants(root):
    parents = {int(name): parent(name) for name in os.listdir("/proc") if name.isdigit()}
    found = [root]
    for pid in found:
        found += [child for child, its_parent in parents.items() if its_parent == pid]
    return found[1:]


def is_executor(pid):
    return any(word.endswith(EXECUTOR) for word in arguments(pid))


def executors():
    return [pid for pid in descendants(os.getpid()) if is_executor(pid)]


def workers_of(pid):
    return [child for child in descendants(pid) if parent(child) == pid and arguments(child)[-1:] == ["worker"]]


def own_executor():
    """For Python code that runs in a task."""
    pid = os.getpid()
    while not is_executor(pid):
        pid = parent(pid)
        assert pid > 1, "This is not a task"
    return pid
