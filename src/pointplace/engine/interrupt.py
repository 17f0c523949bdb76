"""Ctrl-C as a request to stop."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from pointplace.base import clock
from pointplace.base.ctrl_c import handled_by, is_news, raise_when_safe

_SECONDS_OF_GRACE = 0.5
_SECONDS_OF_PATIENCE = 15.0
"""Half of what SLURM leaves by default between SIGTERM and SIGKILL."""


class Interrupt:
    """Inside `caught`, Ctrl-C sets `event`. Inside `forcible`, code that ignores that is cut short."""

    def __init__(self) -> None:
        self.event = threading.Event()
        self._forcible = self._patient = self._overdue = False
        self._timer: threading.Thread | None = None
        self._ended = threading.Event()

    @contextmanager
    def caught(self) -> Iterator[None]:
        self._ended.clear()
        with handled_by(self._on_signal):
            try:
                yield
            finally:
                if self._timer:
                    self._ended.set()
                    self._timer.join()

    @contextmanager
    def forcible(self, patient: bool = False) -> Iterator[None]:
        """`patient` is for code that is known to stop, and whose last step is worth waiting for."""
        try:
            self._forcible, self._patient = True, patient
            yield
        except KeyboardInterrupt:
            self.event.set()
        finally:
            self._forcible = False

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """For a step inside `forcible` that is not to be cut short, such as a save."""
        forcible, self._forcible = self._forcible, False
        try:
            yield
        finally:
            self._forcible = forcible

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        news = is_news(number)
        if not self.event.is_set():
            self.event.set()
            self._timer = threading.Thread(target=self._interrupt_again, args=[number])
            self._timer.start()
        elif self._forcible and (news or self._overdue):
            self._forcible = False
            raise_when_safe(frame)

    def _interrupt_again(self, number: int) -> None:
        """Only a real signal wakes a solver that sleeps or waits. A compilation is never waited for."""
        for _ in range(round(_SECONDS_OF_PATIENCE / _SECONDS_OF_GRACE)):
            if self._ended.wait(_SECONDS_OF_GRACE):
                return
            if not self._patient or clock.is_paused():
                break
        self._overdue = True
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, number)
        else:
            _thread.interrupt_main()
