"""The connection to a Dask cluster, whose workers must run the same code as this machine."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from pointplace.base.clock import untimed
from pointplace.base.errors import InputError
from pointplace.base.version import full_version

_SECONDS_TO_CONNECT = 10


def connect(address: str) -> Any:
    """A `distributed.Client`."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, the extra pointplace[cluster]. Run: pip install 'dask[distributed]'"
        ) from None
    try:
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {error}. Give the address that `dask scheduler` printed."
        ) from None


def close(client: Any) -> None:
    """A client that has lost its scheduler logs a traceback as it closes."""
    log = logging.getLogger("distributed.client")
    log.disabled = True
    try:
        client.close()
    finally:
        log.disabled = False


def require_version(version: str) -> None:
    """Called on a worker, with the client's version. Dask compares only its own dependencies."""
    if version != full_version():
        raise InputError(
            f"A Dask worker has pointplace {full_version()}, and this machine has {version}. "
            "Install the same version everywhere, and restart the workers."
        )


def _check_workers(client: Any, address: str) -> None:
    try:
        client.run(require_version, full_version())
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"--scheduler {address}: a Dask worker has no pointplace, or an older version ({error}). "
            f"Install {full_version()} everywhere, and restart the workers."
        ) from None
    except OSError:
        pass  # A worker has just left. Each task is checked all the same.


class _SameCode(Executor):
    """A worker may join during a solve, so each task checks the worker that it has reached."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        checked = _Checked(function, full_version())
        return self._executor.submit(checked, *arguments, **keywords)


class _Checked:
    def __init__(self, function: Callable[..., Any], version: str) -> None:
        self._function, self._version = function, version
        self.__name__ = getattr(function, "__name__", "task")  # Dask names the task after it.

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        require_version(self._version)
        return self._function(*arguments, **keywords)


@contextmanager
def executor_at(address: str | None) -> Iterator[tuple[Executor | None, int]]:
    """The cluster's executor and its number of threads, or None where there is no address or no worker."""
    if address is None:
        yield None, 1
        return
    with untimed():
        client = connect(address)
    try:
        if workers := sum(client.nthreads().values()):
            with untimed():
                _check_workers(client, address)
            yield _SameCode(client.get_executor(pure=False)), workers
        else:
            logging.getLogger("pointplace").warning("No worker has joined %s, so all runs here.", address)
            yield None, 1
    finally:
        close(client)
