"""How a task travels to a Dask worker, and what surrounds it there."""

import io
import math
import pickle
import sys
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from operator import attrgetter
from types import FunctionType
from typing import Any

from pointplace.base.errors import InputError
from pointplace.base.threads import limit_linear_algebra
from pointplace.base.version import full_version
from pointplace.engine.plugin_files import MODULE_PREFIX, load_module
from pointplace.model.cluster import IfPicklable, Link, own_link
from pointplace.model.run import Listener, Run

TOPIC = "pointplace"
"""That of the Dask events in which a task says that it is alive, and gives its news."""
_SETTINGS_OF_A_RUN = (
    "seed", "gap", "memory_limit", "exact_fit", "stops_at_exact_fit", "user_cost", "certify", "start",
)  # fmt: skip
"""Not its time limit, since another machine has another clock."""
_SECONDS_BETWEEN_LOOKS = 0.1
_LOOKS_BETWEEN_SIGNS_OF_LIFE = 10

# The running tasks of this process, by their Dask keys, and the limit on BLAS that they share.
_links: dict[str, Link] = {}
_limit = ExitStack()
_lock = threading.Lock()


def pack(content: Any) -> bytes:
    """A pickle in which a plug-in's class or function brings the text of its file, so no disk is shared."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, Run):
                return run_here, (settings_of(item),)
            if isinstance(item, IfPicklable):
                with suppress(Exception):
                    return pickle.loads, (pack(item.content),)
                return type(None), ()
            defined = isinstance(item, type | FunctionType) and "<" not in item.__qualname__
            if defined and (item.__module__ or "").startswith(MODULE_PREFIX):
                return _from_plug_in, (*sys.modules[item.__module__].__plug_in__, item.__qualname__)
            return super().reducer_override(item)

    stream = io.BytesIO()
    Packer(stream, pickle.HIGHEST_PROTOCOL).dump(content)
    return stream.getvalue()


def settings_of(run: Run) -> dict[str, Any]:
    return {name: getattr(run, name) for name in _SETTINGS_OF_A_RUN}


def run_here(settings: Mapping[str, Any], seconds: float = math.inf, listener: Listener | None = None) -> Run:
    """On a worker: a run on one thread, which stops when this thread's task is told to."""
    return Run(**settings, time_limit=seconds, _interrupt=own_link().stop, _listener=listener)


def _from_plug_in(file: str, sources: Mapping[str, str], folder: str, name: str) -> Any:
    return attrgetter(name)(load_module(file, sources, folder))


def require_version(version: str) -> None:
    """Called on a worker, with the client's version. Dask compares only its own dependencies."""
    if version != full_version():
        raise InputError(
            f"A Dask worker has pointplace {full_version()}, and this machine has {version}. "
            "Install the same version everywhere, and restart the workers."
        )


def perform(version: str, name: str, call: bytes) -> bytes:
    """Every task of a solve. A worker may join at any time, so each task checks its own."""
    require_version(version)
    with _watched(name) as link, _running(name, link):
        function, arguments, keywords = pickle.loads(call)
        return pack(function(*arguments, **keywords))


def stop(names: Collection[str]) -> None:
    with _lock:
        for name in _links.keys() & names:
            _links[name].stop.set()


@contextmanager
def _running(name: str, link: Link) -> Iterator[None]:
    """The limit on BLAS holds for the whole process, so the first task sets it and the last one lifts it."""
    with _lock:
        if not _links:
            _limit.enter_context(limit_linear_algebra(1))
        _links[name] = link
    try:
        yield
    finally:
        with _lock:
            _links.pop(name, None)
            if not _links:
                _limit.close()


@contextmanager
def _watched(name: str) -> Iterator[Link]:
    """Dask cannot end a task that has started. It only marks it, when its client cancels it or is gone."""
    from distributed import Reschedule, get_worker

    worker, link = get_worker(), own_link()
    link.stop.clear()
    link.news = None
    over, unwanted = threading.Event(), threading.Event()

    def watch() -> None:
        looks = 0
        while not over.wait(_SECONDS_BETWEEN_LOOKS):
            state = getattr(worker.state.tasks.get(name), "state", "cancelled")
            if state == "cancelled" or worker.status.name in ("closing", "closed"):
                unwanted.set()
                link.stop.set()
            if (looks := looks + 1) % _LOOKS_BETWEEN_SIGNS_OF_LIFE == 0:
                worker.log_event(TOPIC, [name, link.news])

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield link
    finally:
        over.set()
        watcher.join()
    if unwanted.is_set():
        raise Reschedule  # What it has is cut short, and must not pass for an answer.
