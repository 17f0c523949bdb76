"""Subproblems handed out in batches, to this machine's threads and to the run's cluster."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from pointplace.base.threads import limit_linear_algebra
from pointplace.bounds.decomposition.division import Division, Subproblem
from pointplace.bounds.decomposition.subproblems import Method, bound_of
from pointplace.bounds.stress.unsigned import Proved
from pointplace.model.run import Run

_MEASUREMENTS_OF_A_BATCH = 1000
"""Small subproblems go together, since handing one out would take as long as bounding it."""
_SECONDS_BETWEEN_LOOKS = 0.1

Batch = tuple[int, ...]
Flying = dict[Future[list[Proved]], Batch]


class Workers:
    """This machine and the cluster take batches from one queue.

    Once that is empty, this machine also does the batches that the cluster still has. So a worker that is
    slow or lost holds nothing up, and the result is the same whoever did the work.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._cluster = run, run.executor
        self.memory_limit = run.memory_limit / (2 * run.threads)
        """Of one task. The other half is for the whole problem and its division."""

    def bound(
        self, division: Division, indices: Iterable[int], method: Method, on_progress: Callable[[], None]
    ) -> None:
        """Bound these subproblems, in this order, and record each in the division."""
        run, waiting = self._run, deque(_batches(division, indices))
        own_run = run.aside(threads=1, memory_limit=self.memory_limit)
        here: Flying = {}
        there: Flying = {}

        def subproblems(batch: Batch) -> list[Subproblem]:
            return [division.subproblem(index) for index in batch]

        def record(future: Future[list[Proved]], batch: Batch) -> None:
            for index, proved in zip(batch, future.result(), strict=True):
                division.record(index, proved.value, proved.proof)
            on_progress()

        with ThreadPoolExecutor(run.threads) as threads:
            try:
                while (waiting or here or there) and not run.should_stop():
                    while waiting and self._cluster and len(there) < max(1, run.workers):
                        batch = waiting.popleft()
                        there[self._sent(subproblems(batch), method)] = batch
                    for _ in range(run.threads - len(here)):
                        spare = (batch for batch in there.values() if batch not in here.values())
                        if batch := waiting.popleft() if waiting else next(spare, ()):
                            here[threads.submit(_bound_each, subproblems(batch), method, own_run)] = batch
                    wait([*here, *there], _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
                    for future in [future for future in there if future.done()]:
                        batch = there.pop(future)
                        if not self._lost(future):
                            record(future, batch)
                        elif batch not in here.values():
                            waiting.appendleft(batch)
                    for future in [future for future in here if future.done()]:
                        record(future, batch := here.pop(future))
                        for copy in [copy for copy in there if there[copy] == batch]:
                            del there[copy]
                            copy.cancel()
            finally:
                for future in there:
                    future.cancel()
        for future, batch in here.items():  # The run has stopped, and these hold what was proved until then.
            record(future, batch)

    def _sent(self, batch: list[Subproblem], method: Method) -> Future[list[Proved]]:
        assert self._cluster
        run = self._run
        # A run does not travel, since another machine has another clock.
        limits = {"seed": run.seed, "gap": run.gap, "certify": run.certify}
        limits |= {"time_limit": run.remaining, "memory_limit": self.memory_limit}
        try:
            return self._cluster.submit(bound_elsewhere, batch, method, limits)
        except Exception as error:  # An executor that is closed, or has lost its scheduler, raises its own.
            lost: Future[list[Proved]] = Future()
            lost.set_exception(error)
            return lost

    def _lost(self, future: Future[list[Proved]]) -> bool:
        """Dask itself repeats the task of a worker that dies, so a failure here is the cluster's end."""
        if not (future.cancelled() or future.exception()):
            return False
        if self._cluster:
            cause = "it was cancelled" if future.cancelled() else repr(future.exception())
            message = "The cluster failed a task (%s). This machine does the rest."
            logging.getLogger("pointplace").warning(message, cause)
        self._cluster = None
        return True


def bound_elsewhere(batch: Sequence[Subproblem], method: Method, limits: dict[str, Any]) -> list[Proved]:
    with limit_linear_algebra(1):
        return _bound_each(batch, method, Run(**limits))


def _bound_each(batch: Sequence[Subproblem], method: Method, run: Run) -> list[Proved]:
    return [bound_of(subproblem, method, run) for subproblem in batch]


def _batches(division: Division, indices: Iterable[int]) -> Iterator[Batch]:
    batch: list[int] = []
    measurements = 0
    for index in indices:
        batch.append(index)
        measurements += division.starts[index + 1] - division.starts[index]
        if measurements >= _MEASUREMENTS_OF_A_BATCH:
            yield tuple(batch)
            batch, measurements = [], 0
    if batch:
        yield tuple(batch)
