"""A format's word that a page is its own."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from pointplace.formats.readers.common.reading import Reading
from pointplace.formats.readers.common.values import Spots, Values
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.model.matrices import Matrix


class Grade(IntEnum):
    LIKENESS = 0
    """The page is near to the format, and reading it says what is wrong."""
    ROWS = 1
    """Nothing speaks against the format."""
    SHAPE = 2
    """The cells are arranged as the format has them."""
    HEADING = 3
    """A row announces what follows: the names of columns, labels or a count."""
    SIGNATURE = 4
    """The page has words or marks that only this format has."""


class Fit(IntEnum):
    """How far the rows bear a heading out."""

    DOUBTFUL = 0
    FAIR = 1
    CLOSE = 2
    EXACT = 3


class Draft(NamedTuple):
    """What a reader found, and how it goes on if the judge lets it."""

    found: Values | Spots
    finish: Callable[[], Reading]


@dataclass(frozen=True)
class Claim:
    format: str
    """Its name for --format."""
    grade: Grade
    evidence: str
    rows: Grid
    """From the first that is read."""
    read: Callable[[], Draft | Matrix]
    start: int = 0
    """The heading's row. An earlier heading outweighs a later one, which is then part of its table."""
    fit: Fit = Fit.FAIR

    @property
    def strength(self) -> tuple[int, int, int]:
        return self.grade, -self.start, self.fit


def refusing(error: UnrecognisedError) -> Callable[[], Draft]:
    def read() -> Draft:
        raise error

    return read
