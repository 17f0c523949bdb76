"""A Dask scheduler and its workers, each a real process on this machine's loopback address."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_NO_MONITORS = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "30s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}
"""A worker's monitors take some hundredths of a core, and 64 of them would fill a small machine."""


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"It did not come about in {seconds} s.")
        time.sleep(0.05)


class LocalDask(ExitStack):
    """Its files, and the log of all its processes, go into `folder`. The tests use it too."""

    def __init__(self, folder, workers):
        super().__init__()
        self._folder, self._count, self.workers = folder, workers, []

    def __enter__(self):
        with ExitStack() as undo:
            undo.push(self)
            card = self._folder / "scheduler.json"
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(card), *LOOPBACK)
            until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
            for _ in range(self._count):
                self.add_worker()
            self.wait_for_workers(self._count)
            undo.pop_all()
        return self

    def client(self):
        import distributed

        return distributed.Client(self.address, set_as_default=False)

    def wait_for_workers(self, count):
        with self.client() as client:
            until(lambda: len(client.nthreads()) >= count)

    def add_workers_in_one_process(self, count):
        """For a simulation, in which they mostly sleep."""
        own = {"nthreads": 1, "host": "127.0.0.1", "memory_limit": 0, "dashboard_address": "127.0.0.1:0"}
        names = {f"{len(self.workers)}-{k}": {"cls": "distributed.Worker", "opts": own} for k in range(count)}
        self.workers.append(self._start("spec", self.address, "--spec", json.dumps(names), **_NO_MONITORS))

    def add_worker(self):
        self.workers.append(self._start("worker", self.address, "--nthreads", "1", "--no-nanny", *LOOPBACK))

    def _start(self, *arguments, **variables):
        command = [sys.executable, "-m", "dask", *arguments]
        settings = os.environ | variables | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        log = self.enter_context((self._folder / "dask.log").open("a"))
        process = self.enter_context(subprocess.Popen(command, cwd=self._folder, env=settings, stderr=log))
        self.callback(process.kill)
        return process
