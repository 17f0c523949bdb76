"""Threads: how many the linear algebra may use, and a team of them for kernels."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from pointplace.base.clock import untimed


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
