"""What a search has shown at each node, kept so that a certificate can be written."""

import math
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pointplace.model.proof import Step, Unchanging

_BYTES_KEPT_IN_MEMORY = 32_000
_BYTES_LOADED_FOR_A_PROOF = 50_000_000
"""A hint that stays behind keeps its spool's file open, and a proof may have thousands of small parts."""


class Spool:
    """Large hints wait in a temporary file, since most are never needed and the rest only at the end."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def store(self, hints: Step) -> Step:
        return Unchanging({key: self._stored(value) for key, value in hints.items()})

    def load(self, hints: Step) -> dict[str, Any]:
        """A huge hint stays `Spooled`, so that a certificate can be written one such hint at a time."""
        loaded = dict(hints)
        for key, value in hints.items():
            if isinstance(value, Spooled) and value.nbytes <= _BYTES_LOADED_FOR_A_PROOF:
                loaded[key] = np.asarray(value)
        return loaded

    def read(self, start: int, dtype: Any, shape: tuple[int, ...]) -> NDArray[Any]:
        assert self._file
        with self._lock:
            self._file.seek(start)
            return np.fromfile(self._file, dtype, math.prod(shape)).reshape(shape)

    def _stored(self, value: Any) -> Any:
        if not isinstance(value, np.ndarray) or value.nbytes <= _BYTES_KEPT_IN_MEMORY:
            return value
        with self._lock, suppress(OSError):  # On a full disk it stays in memory, and the solve goes on.
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115  (closed with the spool)
            spooled = Spooled(self, self._file.seek(0, 2), value.dtype, value.shape)
            if self._file.write(np.ascontiguousarray(value).data) == value.nbytes:
                return spooled
        return value

    def __del__(self) -> None:
        if self._file:
            self._file.close()


@dataclass(frozen=True, eq=False)
class Spooled:
    """An array in a spool. `np.asarray` reads it, and it is pickled as that array."""

    spool: Spool
    start: int
    dtype: Any
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return int(self.size * self.dtype.itemsize)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.spool.read(self.start, self.dtype, self.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)


class Lemma(NamedTuple):
    """One answer of a bound. `hints` is None for the exact value of a leaf."""

    value: float
    hints: Step | None
    fixes: bool = False


@dataclass(eq=False, slots=True)
class Trace:
    """The lemmas of a node in their order, and then the children that put `pair` each way round, if any."""

    lemmas: list[Lemma] = field(default_factory=list)
    pair: tuple[int, int] | None = None
    children: list["Trace"] = field(default_factory=list)

    def add(self, lemma: Lemma) -> None:
        """A lemma that fixes nothing is of no use once another has a higher value."""
        self.lemmas = [own for own in self.lemmas if own.fixes or own.value > lemma.value] + [lemma]

    def child(self, move: tuple[int, int]) -> "Trace":
        self.pair = self.pair or move
        self.children.append(Trace())
        return self.children[-1]

    def graft(self, later: "Trace") -> None:
        """Add what another search has shown, which began at this node with an empty trace."""
        for lemma in later.lemmas:
            self.add(lemma)
        self.pair, self.children = later.pair, later.children
