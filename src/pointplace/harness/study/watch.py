"""Whether a worker is still inside its limits, judged from outside it."""

from pointplace.harness.study.dial import Reading
from pointplace.harness.study.task import Answer, Task, unanswered

_MOST_UNTIMED_SECONDS = 600.0
_MOST_UNTIMED_BYTES = 2e9
_SECONDS_OF_AN_IMPORT = 0.02


class Watch:
    """Follows one worker through its runs. Imports and compilation count against neither limit."""

    def __init__(self, resident: float) -> None:
        self._first = self._last = resident
        self._untimed_bytes = self._untimed_at_start = self._untimed = 0.0
        self.held = 0.0
        """In GB: the worker's growth since it started, less what it grew while its clock stood."""

    def start(self, reading: Reading) -> None:
        self._untimed_at_start = self._untimed = reading.untimed

    def breach(self, task: Task, reading: Reading, resident: float) -> Answer | None:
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
