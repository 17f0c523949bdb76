"""What the reader of a format returns, and the one line that tells of it."""

from dataclasses import dataclass, replace

from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.formats.drop import labels_named, without
from pointplace.formats.tables.grid import Source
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

    def finished(self, source: Source, titles: int = 0) -> "Reading":
        """Without the points that --drop names, and with the summary and the flags in its origin."""
        name, notes, problem = source.name, source.notes, self.problem
        if source.options.drop:
            dropped = labels_named(source.options.drop, problem.labels, name)
            problem = without(problem, dropped)
            notes = [*notes, f"{counted(len(dropped), 'point')} left out by --drop"]
        skipped = [
            f"{count:,} {why}"
            for count, why in ((self.unmeasured, "unmeasured"), (titles, "title or comment"))
            if count
        ]
        unit = f" in {problem.origin.unit}" if problem.origin.unit not in self.format else ""
        summary = (
            f"{name}: {self.format}, {counted(problem.n_points, 'point')}, "
            f"{counted(problem.n_measurements, 'measurement')}{unit}, {self.weights}, "
            f"{counted(self.unmeasured + titles, 'row')} skipped"
            + (f" ({', '.join(skipped)})" if skipped else "")
        )
        summary = "; ".join([summary, *dict.fromkeys(notes), *_look_alikes(problem.labels)])
        origin = replace(problem.origin, summary=summary, flags=source.options.flags())
        # The problem is not shared yet, and making it again would copy and check every row.
        object.__setattr__(problem, "origin", origin)
        return replace(self, problem=problem)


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
