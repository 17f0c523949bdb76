"""The one way to compile a kernel. Importing this imports numba, so only modules of kernels do."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from pointplace.base import clock
from pointplace.base.version import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, which vector instructions need. Infinities and NaN keep their meaning.
_VECTOR_MATH = {"reassoc", "contract", "nsz"}
_NEWS = "Compiling kernels; later runs load them from disk. `pointplace compile` does them all at once."
KERNELS: list[Any] = []


def kernel(*, vector: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile on first use, cache on disk where there is a writable folder, and release the GIL."""
    settings: Any = {
        "nogil": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": _VECTOR_MATH if vector else False,
    } | options

    def decorate(function: Function) -> Function:
        # Numba notices a change only in a kernel's own file, yet compiles in the helpers and constants of
        # other files. It names its cache files after the function, so the fingerprint goes into that name.
        name = function.__qualname__
        function.__qualname__ = f"{fingerprint()}.{name}"
        try:
            compiled: Any = numba.njit(cache=True, **settings)(function)
        except RuntimeError:
            compiled = numba.njit(**settings)(function)
        finally:
            function.__qualname__ = name
        KERNELS.append(compiled)
        return cast(Function, compiled)

    return decorate


def cache_folders() -> list[str]:
    """Where the kernels imported so far are cached. There are none if no folder is writable."""
    return sorted({each.stats.cache_path for each in KERNELS if hasattr(each, "stats")} - {None})


@contextmanager
def at_first_compilation(action: Callable[[], None]) -> Iterator[None]:
    with event.install_listener("numba:compile", _Once(action)):
        yield


class _StopTheClock(event.Listener):
    """Numba holds its compiler lock both to compile and to load from the cache."""

    def on_start(self, _: event.Event) -> None:
        clock.pause()

    def on_end(self, _: event.Event) -> None:
        clock.resume()


class _ClearOldCaches(event.Listener):
    """When one of our kernels must be compiled, deletes what other source has left in its folder.

    A run that finds all its kernels thus spends nothing on this. A plug-in's folder is not ours to clear.
    """

    def __init__(self) -> None:
        self._cleared: set[str] = set()

    def on_start(self, compilation: event.Event) -> None:
        compiling = compilation.data["dispatcher"]
        if compiling not in KERNELS or not compiling.py_func.__module__.startswith("pointplace."):
            return
        folder = compiling.stats.cache_path
        if folder is None or folder in self._cleared:
            return
        self._cleared.add(folder)
        for path in Path(folder).glob("*.nb[ic]"):
            if f".{fingerprint()}." not in path.name:
                with suppress(OSError):  # Another process was quicker, or the file is another user's.
                    path.unlink()

    def on_end(self, _: event.Event) -> None:
        pass


class _Once(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._waiting = [action]

    def on_start(self, _: event.Event) -> None:
        if self._waiting:
            self._waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _ClearOldCaches())
event.register("numba:compile", _Once(lambda: logging.getLogger("pointplace").info(_NEWS)))
