"""Stops a job at a chosen call to a worker, however fast or slow the machine is. gate.mjs is the worker's side."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

from support.processes import wait_until
from support.session import TISTREAM


class Gates:
    def __init__(self, folder):
        self.folder = Path(folder)
        node, script = TISTREAM
        self.command = [node, f"--import={Path(__file__).with_name('gate.mjs').as_uri()}?{quote(str(folder))}", script]

    def close(self, call):
        for note in self.folder.glob(f"{call}.*"):
            note.unlink()
        (self.folder / call).touch()

    def held(self, call):
        """The ids of the workers that have done the call's work, which Spark does not know yet."""
        return sorted(int(note.suffix[1:]) for note in self.folder.glob(f"{call}.*"))

    def during(self, call, job, act, workers=1):
        """Runs `job`, and `act` with the workers' ids once that many are held. Gives the job's finished future."""
        self.close(call)
        with ThreadPoolExecutor(1) as pool:
            outcome = pool.submit(job)
            try:
                wait_until(lambda: outcome.done() or len(self.held(call)) >= workers)
                assert not outcome.done(), f"The job ended before {call}: {outcome.exception()}"
                act(self.held(call))
            finally:
                (self.folder / call).unlink()
        return outcome
