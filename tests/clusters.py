"""A Dask scheduler and its workers, each a real process on this machine's loopback address."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "It never came about."
        time.sleep(0.05)


class LocalDask(ExitStack):
    def __init__(self, folder, workers):
        super().__init__()
        self._distributed = pytest.importorskip("distributed")
        self._folder, self._count, self.workers = folder, workers, []

    def __enter__(self):
        with ExitStack() as undo:
            undo.push(self)
            card = self._folder / "scheduler.json"
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(card))
            until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
            for _ in range(self._count):
                self.add_worker()
            with self.client() as client:
                client.wait_for_workers(self._count, 120)
            undo.pop_all()
        return self

    def client(self):
        return self._distributed.Client(self.address, set_as_default=False)

    def add_worker(self):
        self.workers.append(self._start("worker", self.address, "--nthreads", "1", "--no-nanny"))

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        settings = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        log = self.enter_context((self._folder / "dask.log").open("a"))
        process = self.enter_context(subprocess.Popen(command, cwd=self._folder, env=settings, stderr=log))
        self.callback(process.kill)
        return process
