"""Runs tasks one at a time in a long-lived worker process, and replaces the process when it fails."""

import os
import signal
import subprocess
import tempfile
import threading
from contextlib import suppress
from functools import cache

import psutil

from pointplace.base.child import Child, GoneError
from pointplace.base.errors import SolverError
from pointplace.harness.machine import describe
from pointplace.harness.study.dial import Dial, Shown
from pointplace.harness.study.guard import family, kill
from pointplace.harness.study.task import Answer, Task, unanswered

_SECONDS_BETWEEN_LOOKS = 0.1
_SHARE_OF_MEMORY_LEFT_BEHIND = 0.25
_MOST_UNTIMED_SECONDS = 600.0
_MOST_UNTIMED_BYTES = 2e9
_SECONDS_OF_AN_IMPORT = 0.02
_machine = cache(describe)


class Supervisor:
    def __init__(self) -> None:
        self._process: _Supervised | None = None
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: Task) -> Answer:
        with self._lock:
            if self._closed:
                raise SolverError("The study was stopped.")
            if self._process and not self._process.fit():
                self._process.close()
                self._process = None
            process = self._process = self._process or _Supervised()
        return process.run(task) | {"machine": _machine()}

    def close(self) -> None:
        """End the worker, also from another thread and in the middle of a run."""
        with self._lock:
            self._closed = True
            if self._process:
                self._process.close()


class Watch:
    """Follows one worker through its runs. Imports and compilation count against neither limit."""

    def __init__(self, resident: float) -> None:
        self._first = self._last = resident
        self._untimed_bytes = self._untimed_at_start = self._untimed = 0.0
        self.held = 0.0
        """In GB: the worker's growth since it started, less what it grew while its clock stood."""

    def start(self, reading: Shown) -> None:
        self._untimed_at_start = self._untimed = reading.untimed

    def breach(self, task: Task, reading: Shown, resident: float) -> Answer | None:
        """The answer for a run that must be ended now, given the bytes that its processes hold."""
        if reading.untimed - self._untimed > _SECONDS_OF_AN_IMPORT:
            self._untimed_bytes = min(self._untimed_bytes + resident - self._last, _MOST_UNTIMED_BYTES)
        self._last, self._untimed = resident, reading.untimed
        self.held = (resident - self._first - max(0.0, self._untimed_bytes)) / 1e9
        limits = task.limits
        if self.held > limits.memory_limit:
            reason = f"It held {self.held:.3g} GB, past the limit of {limits.memory_limit:g} GB."
            return unanswered("memory_limit", reason)
        if reading.seconds > limits.seconds + task.grace:
            return unanswered("hang", f"It ran {task.grace:g} s past the time limit of {limits.seconds:g} s.")
        if reading.untimed - self._untimed_at_start > _MOST_UNTIMED_SECONDS:
            return unanswered("hang", f"It imported or compiled for {_MOST_UNTIMED_SECONDS:g} s.")
        return None


class _Supervised:
    """One worker process, with the dial that shows its clock and the guard that ends it if we die."""

    def __init__(self) -> None:
        handle, self._dial_file = tempfile.mkstemp(prefix="pointplace-")
        os.close(handle)
        self._dial = Dial.blank(self._dial_file)
        self._worker = Child(f"{__package__}.worker", self._dial_file)
        self._guard = Child(f"{__package__}.guard", self._worker.process.pid)
        self._family = [psutil.Process(self._worker.process.pid)]
        self._watch: Watch | None = None
        self._spent = False

    def fit(self) -> bool:
        return not self._spent and self._worker.alive

    def run(self, task: Task) -> Answer:
        try:
            if self._watch is None:
                self._worker.receive()  # It is ready.
                self._watch = Watch(self._resident())
            return self._watched(task, self._watch)
        except GoneError:
            answer = self._death()
            if self._watch is None and answer["outcome"] != "killed":
                raise SolverError(f"A worker process could not start. {answer['reason']}") from None
            return answer

    def close(self) -> None:
        self._spent = True
        kill(family(self._family[0]) + self._family)
        self._worker.close()
        self._guard.close()
        with suppress(OSError):
            os.unlink(self._dial_file)

    def _watched(self, task: Task, watch: Watch) -> Answer:
        watch.start(self._dial.read())
        self._worker.send(task)
        while True:
            answer = self._worker.receive(_SECONDS_BETWEEN_LOOKS)
            if breach := watch.breach(task, self._dial.read(), self._resident()):
                self.close()
                return breach
            if answer:
                # Memory that one run leaves behind must not be charged to the next.
                self._spent = watch.held > _SHARE_OF_MEMORY_LEFT_BEHIND * task.limits.memory_limit
                return dict(answer)

    def _resident(self) -> float:
        self._family = family(self._family[0]) or self._family
        total = 0
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _death(self) -> Answer:
        with suppress(subprocess.TimeoutExpired):
            self._worker.process.wait(1)
        last_words = self._worker.last_words()
        self.close()
        code = self._worker.process.returncode
        if code >= 0:
            return unanswered("crash", f"The worker exited with status {code}. {last_words}".strip())
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        if name in ("SIGKILL", "SIGTERM", "SIGHUP"):
            return unanswered("killed", f"The worker was sent {name}, by a person or by the system.")
        return unanswered("crash", f"The worker died of {name}. {last_words}".strip())
