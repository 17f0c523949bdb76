"""The connection to a Dask cluster, whose workers must run the same code as this machine."""

import asyncio
import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from pointplace.base.clock import untimed
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.base.version import full_version
from pointplace.engine import worker
from pointplace.model.cluster import Cluster, Errand

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_CLOSE = 1
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_OF_PATIENCE = 10.0
"""A running task gives a sign of life each second. One that gives none for so long counts as lost."""
_MOST_DEADLY_TASKS = 3
"""Dask gives up on a task when several workers have died with it. So many in a row are no accident."""

_log = logging.getLogger("pointplace")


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
    with _dask_silenced(), suppress(TimeoutError):
        client.close(_SECONDS_TO_CLOSE)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """A client that has lost its scheduler logs tracebacks, and one that sends a large problem warns."""
    logs = {
        log: log.disabled for log in map(logging.getLogger, ("distributed.client", "distributed.batched"))
    }
    warnings.filterwarnings("ignore", "Sending large graph")
    for log in logs:
        log.disabled = True
    try:
        yield
    finally:
        for log, before in logs.items():
            log.disabled = before


@contextmanager
def cluster_at(scheduler: str | Cluster | None) -> Iterator[Cluster | None]:
    """The cluster at an address, for the length of the block. One that is open already stays open."""
    if scheduler is None or isinstance(scheduler, Cluster):
        yield scheduler
        return
    with untimed():
        client = connect(scheduler)
    with _dask_silenced():
        try:
            with untimed():
                cluster = DaskCluster(client, scheduler)
            try:
                yield cluster
            finally:
                cluster.shutdown()
            if not cluster.sent:
                cluster.say_idle("the solve had no long search that branches, and no second large block")
        finally:
            close(client)


class _DaskTask(Errand):
    """It counts as holding a worker's thread for as long as `waiter` runs, also after it has failed."""

    waiter: Future[None] | None = None
    silence = 0.0

    def fail(self, error: Exception | None = None) -> None:
        with suppress(InvalidStateError):
            self.set_exception(error or TimeoutError("The cluster did not answer."))

    def release(self) -> None:
        """Dask forgets a task for which nobody waits."""
        self.fail()
        if self.waiter:
            self.waiter.cancel()

    def cancel(self) -> bool:
        cancelled = super().cancel()
        self.release()
        return cancelled


class DaskCluster(Cluster):
    """All talk with the scheduler is on the client's own thread, so a scheduler that hangs holds nothing up.

    Dask repeats the task of a worker that dies. A task that stays silent fails: its worker hangs,
    or is busy with another user's work. Any other failure ends the use of the cluster.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._tasks: dict[str, _DaskTask] = {}
        self._patience = _SECONDS_OF_PATIENCE
        self._ended = False
        self._deaths = 0
        self._said: dict[str, str] = {}
        self._most_workers = self._answered = 0
        self._lock = threading.Lock()
        self.sent = 0
        self._start(self._greet()).result()
        if not self.threads and not self._ended:
            _log.warning("No worker has joined %s yet, so the work starts on this machine.", address)
        self._watchers = [self._start(self._watch_workers()), self._start(self._watch_tasks())]

    @property
    def free(self) -> int:
        return max(0, self.threads - len(self._tasks))

    def pack(self, content: Any) -> bytes:
        try:
            return worker.pack(content)
        except Exception as error:
            self.give_up(f"The work cannot be sent to the cluster ({type(error).__name__}: {error})")
            return b""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Errand:
        task, call = _DaskTask(), self.pack((function, arguments, keywords))
        name = f"{getattr(function, '__name__', 'task')}-{uuid.uuid4().hex}"  # Dask's dashboard shows it.
        with self._lock:
            if self._ended:
                task.fail()
                return task
            self._tasks[name] = task
            self.sent += 1
            task.waiter = self._start(self._see_through(name, call, task))
        task.waiter.add_done_callback(lambda _: self._tasks.pop(name, None))
        return task

    def ask_to_stop(self) -> None:
        async def tell() -> None:
            await self._client.run(worker.stop, list(self._tasks), on_error="ignore")

        if self._tasks:
            self._watchers.append(self._start(tell()))

    def give_up(self, cause: str) -> None:
        if not self._ended:
            self._say_once("end", f"{cause}. This machine does the rest.")
        self._end()

    def say_idle(self, why: str) -> None:
        if self.threads:
            self._say_once("idle", f"The workers are idle: {why}.")

    def account(self) -> str:
        done = (
            f"cluster: up to {counted(self._most_workers, 'worker')} did {counted(self._answered, 'task')}."
        )
        return " ".join([done, *self._said.values()])

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End this solve's tasks. The workers stay."""
        with self._lock:
            self._ended = True
        for watcher in self._watchers:
            watcher.cancel()
        self._release_tasks()

    def _end(self) -> None:
        with self._lock:
            self._ended = True
        self._count({})

    def _count(self, threads: dict[str, int]) -> None:
        self.workers, self.threads = len(threads), sum(threads.values())
        self._most_workers = max(self._most_workers, self.workers)
        if not self.threads:
            self._release_tasks()

    def _release_tasks(self) -> None:
        for task in self._tasks.copy().values():
            task.release()

    def _say_once(self, subject: str, message: str) -> None:
        if subject not in self._said:
            self._said[subject] = message
            _log.warning("%s", message)

    def _start(self, coroutine: Coroutine[Any, Any, None]) -> Future[None]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)

    # These run on the client's thread.

    async def _greet(self) -> None:
        self._client.subscribe_topic(worker.TOPIC, self._hear)
        try:
            self._count(await asyncio.wait_for(self._client.nthreads(), _SECONDS_TO_CONNECT))
            check = self._client.run(worker.require_version, full_version())
            await asyncio.wait_for(check, _SECONDS_OF_PATIENCE)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"--scheduler {self._address}: a Dask worker has no pointplace, or an older version "
                f"({error}). Install {full_version()} everywhere, and restart the workers."
            ) from None
        except OSError:
            pass  # A worker has just left, or is slow. Each task is checked all the same.

    async def _see_through(self, name: str, call: bytes, task: _DaskTask) -> None:
        remote = None
        try:
            remote = self._client.submit(worker.perform, full_version(), name, call, key=name)
            result = pickle.loads(await remote)
        except Exception as error:
            task.fail(error)
            self._deaths += (died := type(error).__name__ == "KilledWorker")
            if not died or self._deaths >= _MOST_DEADLY_TASKS:
                self.give_up(self._cause(error))
        else:
            self._deaths = 0
            self._answered += 1
            self._tasks.pop(name, None)  # The thread is free by the time that the result is seen.
            self._heard_from(task)
            with suppress(InvalidStateError):
                task.set_result(result)
        finally:
            task.fail()
            if remote is not None:
                remote.release()

    def _cause(self, error: Exception | None = None) -> str:
        if error is None or self._client.status != "running":
            return f"The connection to the scheduler at {self._address} is lost"
        return f"The cluster failed a task ({type(error).__name__}: {str(error).rstrip('.')})"

    def _hear(self, event: tuple[float, Any]) -> None:
        name, news = event[1]
        if task := self._tasks.get(name):
            task.news = news
            self._heard_from(task)
            if task.done():
                task.release()

    def _heard_from(self, task: _DaskTask) -> None:
        """A task that was given up too soon shows that this cluster needs more patience."""
        if task.silence > self._patience:
            self._patience *= 2
        task.silence = 0.0

    async def _watch_workers(self) -> None:
        while not self._ended:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            try:
                threads = await asyncio.wait_for(self._client.nthreads(), self._patience)
            except Exception:  # A client that has lost its scheduler raises all sorts.
                threads = {}
                if self._client.status == "running":
                    mute = f"The scheduler at {self._address} does not answer"
                    self._say_once("mute", f"{mute}. This machine works on meanwhile.")
            if not self._ended:
                self._count(threads)

    async def _watch_tasks(self) -> None:
        """Silence is counted in looks, so that a pause of this machine is not held against a task."""
        while not self._ended:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            if self._client.status != "running":
                self.give_up(self._cause())
            for task in self._tasks.copy().values():
                task.silence += _SECONDS_BETWEEN_LOOKS
                if task.silence > self._patience and not task.done():
                    task.fail()
                    late = f"A task on {self._address} gave no sign of life for {self._patience:g} s"
                    self._say_once("silence", f"{late}, so its work is done again.")
