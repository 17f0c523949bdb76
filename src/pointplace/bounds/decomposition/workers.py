"""Subproblems handed out in batches, to this machine's threads and to the run's cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future

from pointplace.bounds.decomposition.division import Division, Subproblem
from pointplace.bounds.decomposition.subproblems import Method, bound_of
from pointplace.bounds.stress.unsigned import Proved
from pointplace.model.batches import answers
from pointplace.model.run import Run

_MEASUREMENTS_OF_A_BATCH = 1000
"""Small subproblems go together, since handing one out would take as long as bounding it."""

Batch = tuple[int, ...]


class Workers:
    """The result is the same whoever did the work."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.memory_limit = run.memory_limit / (2 * run.threads)
        """Of one task. The other half is for the whole problem and its division."""

    def bound(
        self, division: Division, indices: Iterable[int], method: Method, on_progress: Callable[[], None]
    ) -> None:
        """Bound these subproblems, in this order, and record each in the division."""
        run = self._run
        own_run = run.aside(threads=1, memory_limit=self.memory_limit)

        def start(executor: Executor, batch: Batch) -> Future[list[Proved]]:
            subproblems = [division.subproblem(index) for index in batch]
            return executor.submit(bound_subproblems, subproblems, method, own_run)

        for batch, bounds in answers(_batches(division, indices), run, start):
            for index, proved in zip(batch, bounds, strict=True):
                division.record(index, proved.value, proved.proof)
            on_progress()


def bound_subproblems(batch: Sequence[Subproblem], method: Method, run: Run) -> list[Proved]:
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
