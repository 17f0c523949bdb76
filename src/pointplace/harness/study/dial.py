"""A worker's clock, shown in a small file that the worker and its supervisor both map into memory.

The worker writes only when the clock stops or starts. So the supervisor can read the time of a solver that
never lets another thread run, and the worker is not disturbed by being watched.
"""

import mmap
import struct
from time import monotonic
from typing import NamedTuple

_LAYOUT = struct.Struct("ddd?")


class Shown(NamedTuple):
    seconds: float
    """Of the current solve, without imports and compilation."""
    untimed: float
    """How long the clock has stood in all."""


class Dial:
    """Between runs it stands at 0."""

    def __init__(self, path: str) -> None:
        with open(path, "r+b") as file:
            self._memory = mmap.mmap(file.fileno(), _LAYOUT.size)

    @classmethod
    def blank(cls, path: str) -> "Dial":
        with open(path, "wb") as file:
            file.write(_LAYOUT.pack(monotonic(), 0.0, 0.0, True))
        return cls(path)

    def show(self, seconds: float, standing: bool) -> None:
        self._memory[:] = _LAYOUT.pack(monotonic(), seconds, self.read().untimed, standing)

    def read(self) -> Shown:
        while (seen := self._memory[:]) != self._memory[:]:
            pass
        written, seconds, untimed, standing = _LAYOUT.unpack(seen)
        since = monotonic() - written
        return Shown(seconds, untimed + since) if standing else Shown(seconds + since, untimed)
