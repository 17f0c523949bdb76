"""How many threads the linear algebra may use."""

import os
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from pointplace.model.clock import untimed


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_linear_algebra(threads: int) -> AbstractContextManager[Any]:
    return _controller().limit(limits=threads, user_api="blas")


@cache
def _controller() -> Any:
    with untimed():
        import scipy.linalg  # noqa: F401  (scipy has a BLAS of its own, which must be loaded to be limited)
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()
