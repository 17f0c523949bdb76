"""Runs on a Dask cluster. A task carries its problem and its plug-ins, so workers need no shared disk."""

import importlib
import logging
import threading
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from pointplace.base.errors import InputError
from pointplace.base.version import full_version
from pointplace.engine import cluster
from pointplace.engine.worker import require_version
from pointplace.harness.study.supervisor import Supervisor
from pointplace.harness.study.task import Answer, Task, unanswered

_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_IDLE = 30

# On a Dask worker: the idle supervisors, each with the timer that will close it.
_idle: dict[Supervisor, threading.Timer] = {}
_lock = threading.Lock()


class ClusterPool:
    """`at_once` caps the runs in flight; None is one for each thread of the cluster."""

    def __init__(self, address: str, at_once: int | None) -> None:
        self._address, self._at_once, self._client = address, at_once, cluster.connect(address)
        self._dask = importlib.import_module("distributed")

    def answers(self, tasks: Iterable[Task]) -> Iterator[tuple[str, Answer]]:
        """Each task's key and answer, as it finishes. Dask gives a lost worker's task to another."""
        waiting, said = iter(tasks), False
        running: dict[Any, str] = {}
        try:
            while True:
                threads = sum(self._client.nthreads().values())
                if not threads and not said:
                    logging.getLogger("pointplace").info(f"Waiting for a worker to join {self._address}.")
                said = not threads
                free = max(1, min(threads, self._at_once or threads)) - len(running)
                for task in islice(waiting, max(0, free)):
                    name = f"pointplace-{uuid.uuid4().hex}"
                    running[self._client.submit(_run, task, full_version(), key=name)] = task.key
                if not running:
                    return
                with suppress(TimeoutError):
                    self._dask.wait(list(running), _SECONDS_BETWEEN_LOOKS, "FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    yield running.pop(future), self._answer(future)
        except Exception as error:
            # A client that is reconnecting or has given up raises all sorts, AttributeError among them.
            lost = self._client.scheduler is None or self._client.status != "running"
            if lost or isinstance(error, OSError | CancelledError):
                raise InputError(
                    f"--scheduler {self._address}: the connection was lost. The rows so far are kept; run "
                    "the same command to go on."
                ) from None
            if isinstance(error, ImportError | RuntimeError):
                raise InputError(
                    f"--scheduler {self._address}: the cluster could not run a task ({error}). Install this "
                    "version of pointplace for the scheduler and each worker."
                ) from None
            raise

    def close(self) -> None:
        cluster.close(self._client)

    def _answer(self, future: Any) -> Answer:
        try:
            return dict(future.result())
        except self._dask.KilledWorker as error:
            return unanswered("killed", f"{error.allowed_failures + 1} Dask workers died while they held it.")


def _run(task: Task, version: str) -> Answer:
    """Called on a Dask worker. The solver runs in a child process, so it cannot take the worker down."""
    require_version(version)
    with _lock:
        supervisor, timer = _idle.popitem() if _idle else (Supervisor(), None)
    if timer:
        timer.cancel()
    try:
        return supervisor.run(task)
    finally:
        timer = threading.Timer(_SECONDS_IDLE, _retire, [supervisor])
        timer.daemon = True
        with _lock:
            _idle[supervisor] = timer
        timer.start()


def _retire(supervisor: Supervisor) -> None:
    """A cluster outlives its studies, and must not keep their processes."""
    with _lock:
        idle = _idle.pop(supervisor, None)
    if idle:
        supervisor.close()
