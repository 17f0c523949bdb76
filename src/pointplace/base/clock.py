"""The clock of a solve. It stands still during imports and compilation."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_lock = threading.Lock()
_pauses = 0
# (seconds spent paused, the reading at which the clock stands or None), replaced whole for readers.
_state: tuple[float, float | None] = (0.0, None)


def now() -> float:
    """Seconds since an arbitrary moment, less those spent paused."""
    lost, standing = _state
    return perf_counter() - lost if standing is None else standing


def is_paused() -> bool:
    return _state[1] is not None


def pause() -> None:
    global _pauses, _state
    with _lock:
        _pauses += 1
        _state = (_state[0], now())


def resume() -> None:
    global _pauses, _state
    with _lock:
        _pauses -= 1
        if not _pauses:
            _state = (perf_counter() - now(), None)


@contextmanager
def untimed() -> Iterator[None]:
    """Keep an import or a compilation out of `seconds` and out of the time limit."""
    pause()
    try:
        yield
    finally:
        resume()
