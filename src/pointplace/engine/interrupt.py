"""Ctrl-C as a request to stop."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SECONDS_OF_GRACE = 0.5


class Interrupt:
    """Inside `caught`, Ctrl-C sets `event`. Inside `forcible`, code that ignores that is cut short."""

    def __init__(self) -> None:
        self.event = threading.Event()
        self._forcible = False
        self._timer: threading.Timer | None = None

    @contextmanager
    def caught(self) -> Iterator[None]:
        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, self._on_signal)
        try:
            yield
        finally:
            if self._timer:
                self._timer.cancel()
                self._timer.join()
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def forcible(self) -> Iterator[None]:
        try:
            self._forcible = True
            yield
        except KeyboardInterrupt:
            self.event.set()
        finally:
            self._forcible = False

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if not self.event.is_set():
            self.event.set()
            self._timer = threading.Timer(_SECONDS_OF_GRACE, _interrupt_again)
            self._timer.start()
        elif self._forcible:
            self._forcible = False
            raise KeyboardInterrupt


def _interrupt_again() -> None:
    """Only a real signal wakes a solver that sleeps or waits."""
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()
