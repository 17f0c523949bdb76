"""A reader's three steps: its claim to a page, its draft of what is there, and the finished reading."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from pointplace.assays.choice import assay_of
from pointplace.assays.subset import labels_named
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.formats.readers.common.values import Spots, Values
from pointplace.formats.tables.grid import Grid, Source
from pointplace.formats.tables.sources import UnrecognisedError
from pointplace.model.matrices import Matrix
from pointplace.model.measurements import Columns, Place, measured_rows
from pointplace.model.problem import Origin, Problem

UNIT = "unit weights"


@dataclass(frozen=True)
class Reading:
    problem: Problem
    format: str
    weights: str
    unmeasured: int = 0
    """Rows that gave no measurement."""
    warning: str = ""
    """Why the problem is probably not the one that the user wants."""
    doubts: tuple[tuple[str, str], ...] = ()
    """What speaks against an option, each with that option's name. Advice never offers such an option."""
    summary_for_map: str = ""
    """The summary less what `map` does otherwise."""

    def finished(self, source: Source, titles: int = 0) -> "Reading":
        """Without the points that --drop names, and with the summary and the flags in its origin."""
        name, notes, problem = source.name, source.notes, self.problem
        if source.options.drop:
            dropped = labels_named(source.options.drop, problem.labels, name)
            problem = assay_of(problem).without(dropped).problem()
            notes = [*notes, f"{counted(len(dropped), 'point')} left out by --drop"]
        unit = f" in {problem.origin.unit}" if problem.origin.unit not in self.format else ""
        start = f"{name}: {self.format}, {counted(problem.n_points, 'point')}"
        summary = f"{start}, {counted(problem.n_measurements, 'measurement')}{unit}, {self.weights}"
        skipped, end = {"unmeasured": self.unmeasured, "title or comment": titles}, ""
        if whys := ", ".join(f"{count:,} {why}" for why, count in skipped.items() if count):
            end = f", {counted(self.unmeasured + titles, 'row')} skipped ({whys})"
        notes = [*notes, *(doubt for _, doubt in self.doubts), *_look_alikes(problem.labels)]
        end = "; ".join([end, *dict.fromkeys(notes)])
        # What `map` does with an experiment's data is not what the format's brackets and the weights say.
        modelled = f"{name}: {self.format.partition(' (')[0]}, {counted(problem.n_points, 'point')}"
        for_map = (modelled if problem.origin.kind else summary) + end
        summary = "; ".join([summary + end, *dict.fromkeys(source.solve_notes)])
        origin = replace(problem.origin, summary=summary, flags=source.options.flags())
        # The problem is not shared yet, and making it again would copy and check every row.
        object.__setattr__(problem, "origin", origin)
        return replace(self, problem=problem, summary_for_map=for_map)


def checked_problem(columns: Columns, place: Place, origin: Origin) -> Problem:
    """A fault is reported at its place in the file."""
    try:
        return Problem(*columns, origin=origin)
    except InputError:
        measured_rows(*columns, place)
        raise


def _look_alikes(labels: tuple[str, ...]) -> list[str]:
    seen: dict[str, str] = {}
    for label in labels:
        if (twin := seen.setdefault(label.strip().casefold(), label)) != label:
            return [f"{twin!r} and {label!r} are two points"]
    return []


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
