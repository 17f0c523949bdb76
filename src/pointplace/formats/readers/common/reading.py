"""What the reader of a format returns, and the one line that tells of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from unicodedata import normalize

from pointplace.assays.choice import assay_of
from pointplace.base.errors import InputError
from pointplace.base.text import counted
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
    doubts: tuple[tuple[str, str], ...] = ()
    """What speaks against an option, each with that option's name. Advice never offers such an option."""
    summary_for_map: str = ""
    """The summary less what `map` does otherwise."""

    def finished(self, source: Source, titles: int = 0) -> "Reading":
        """Without the points that --drop names, and with the summary and the flags in its origin."""
        name, notes, problem = source.name, source.notes, self.problem
        if source.options.drop:
            dropped = _labels_named(source.options.drop, problem.labels, name)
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
        for_map = (start if problem.origin.kind else summary) + end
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


def _labels_named(given: Iterable[str], labels: Sequence[str], name: str) -> tuple[str, ...]:
    """The labels in these comma-separated lists. Pieces that together spell a label are that label."""
    known = {normalize("NFC", label): label for label in labels}
    most = 1 + max(label.count(",") for label in labels)
    found = []
    for text in given:
        pieces = normalize("NFC", text).split(",")
        while pieces:
            for count in range(min(most, len(pieces)), 0, -1):
                joined = ",".join(pieces[:count])
                if label := known.get(joined) or known.get(joined.strip()):
                    found.append(label)
                    break
            else:
                if pieces[0].strip():
                    raise _no_such_point(pieces[0].strip(), labels, name)
            pieces = pieces[count:]
    if len(set(found)) == len(labels):
        raise InputError(f"--drop names every point of {name}. Keep some.")
    return tuple(dict.fromkeys(found))


def _no_such_point(text: str, labels: Sequence[str], name: str) -> InputError:
    folded = {label.casefold(): label for label in labels}
    if near := [repr(folded[match]) for match in get_close_matches(text.casefold(), folded)]:
        hint = f"Did you mean {' or '.join(near)}?"
    else:
        hint = f"Give labels as the file has them, such as {labels[0]!r}."
    return InputError(f"--drop: {name} has no point {text!r}. {hint}")
