"""Threads: how many the linear algebra may use, and a team of them for kernels."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from itertools import chain
from typing import Any, Generic, TypeVar

from pointplace.base.clock import untimed

Job = TypeVar("Job")


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limit_linear_algebra(threads: int) -> Iterator[None]:
    """Threadpoolctl's own `limit` first describes each library, which a small solve would feel."""
    earlier = [(library, own) for library in _libraries() if (own := library.num_threads) != threads]
    try:
        for library, _ in earlier:
            library.set_num_threads(threads)
        yield
    finally:
        for library, own in earlier:
            library.set_num_threads(own)


@cache
def _libraries() -> Any:
    with untimed():
        import scipy.linalg  # noqa: F401  (scipy has a BLAS of its own, which must be loaded to be limited)
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas").lib_controllers


class Team(ThreadPoolExecutor):
    """Runs kernels side by side, one of them on the calling thread. A team of one starts no thread."""

    def __init__(self, size: int) -> None:
        super().__init__(max(1, size - 1))

    def each(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        others = [self.submit(function, *call) for call in calls[1:]]
        return [function(*calls[0]), *(other.result() for other in others)]


class Shares(Generic[Job]):
    """Work stealing: each thread does its own jobs in order, and then the last ones that others have left.

    Cores differ in speed, and change it, so even shares would keep the faster ones waiting.
    """

    def __init__(self, jobs_of_threads: Iterable[Iterable[Job]]) -> None:
        self._queues = [deque(own) for own in jobs_of_threads]

    def of(self, thread: int) -> Iterator[Job]:
        others = self._queues[thread + 1 :] + self._queues[:thread]
        for take in chain([self._queues[thread].popleft], (queue.pop for queue in others if queue)):
            with suppress(IndexError):
                while True:
                    yield take()
