"""Ctrl-C and the signals that act like it, as a KeyboardInterrupt that is raised only where it is safe.

A kernel hands back an array through a Python function of numba's, which is where a Ctrl-C during the kernel
is first noticed. An exception there crashes the process. One in a destructor is dropped, and so is one in the
functions that LLVM calls back as it compiles, which leaves the kernel half made.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from types import FrameType

Handler = Callable[[int, FrameType | None], object]

ENDING = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))
"""What a queue's time limit and a closed terminal send. They act as Ctrl-C only within `as_a_command`."""
_SECONDS_OF_ECHO = 3.0
"""One event often sends several of those, as when a shell passes on the signal that its job has had too."""
_UNSAFE_FUNCTIONS = ("_numba_unpickle", "__del__")
_UNSAFE_MODULES = ("llvmlite.binding", "numba.core.codegen", "weakref", "_weakrefset")

_first: tuple[int, float] | None = None
"""The signal that asked this command to stop, and when."""


def first_signal() -> int | None:
    return _first[0] if _first else None


def is_news(number: int) -> bool:
    """Take note of a signal, and say whether it is more than an echo of the first."""
    global _first
    echo = _first is not None and number in ENDING and monotonic() < _first[1] + _SECONDS_OF_ECHO
    _first = _first or (number, monotonic())
    return not echo


def raise_when_safe(frame: FrameType | None) -> None:
    """Where it is not safe, the raising is left to the first call or return after that."""

    def later(own: FrameType, *_: object) -> None:
        if not _unsafe(own):
            raise KeyboardInterrupt  # This also removes the hook.

    if not _unsafe(frame):
        raise KeyboardInterrupt
    sys.setprofile(later)


def _interrupt(number: int, frame: FrameType | None) -> None:
    if is_news(number):
        raise_when_safe(frame)


@contextmanager
def handled_by(handler: Handler = _interrupt) -> Iterator[None]:
    """A handler of the caller's own stays, and so does a signal that is ignored, as under `nohup`."""
    with _replaced((signal.SIGINT, *ENDING), (signal.default_int_handler, _interrupt), handler):
        yield


@contextmanager
def as_a_command() -> Iterator[None]:
    """Let SIGTERM and SIGHUP act as Ctrl-C. A library must not: its caller would go on after them."""
    global _first
    _first = None
    with _replaced(ENDING, (signal.SIG_DFL,), _interrupt), handled_by():
        yield


@contextmanager
def undisturbed() -> Iterator[None]:
    """For a short step that must be finished. The first signal is only noted, for `first_signal`."""

    def note(number: int, frame: FrameType | None) -> None:
        repeated = _first is not None
        if is_news(number) and repeated:
            raise_when_safe(frame)

    with handled_by(note):
        yield


@contextmanager
def _replaced(numbers: tuple[int, ...], replaceable: tuple[object, ...], handler: Handler) -> Iterator[None]:
    """Only the main thread can set a handler."""
    in_main = threading.current_thread() is threading.main_thread()
    before = {
        number: own for number in numbers if in_main and (own := signal.getsignal(number)) in replaceable
    }
    try:
        for number in before:
            signal.signal(number, handler)
        yield
    finally:
        for number, own in before.items():
            signal.signal(number, own)


def _unsafe(frame: FrameType | None) -> bool:
    while frame:
        module = str(frame.f_globals.get("__name__"))
        if frame.f_code.co_name in _UNSAFE_FUNCTIONS or module.startswith(_UNSAFE_MODULES):
            return True
        frame = frame.f_back
    return False
