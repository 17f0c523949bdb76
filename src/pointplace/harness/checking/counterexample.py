"""The smallest problem that shows a fault: found for a comparison, shown, and saved."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from pointplace.engine.catalog import Catalog
from pointplace.formats.output import FilePath
from pointplace.formats.output.edges import edge_table
from pointplace.formats.output.tables import csv_text, write_table
from pointplace.harness.checking.reference import MOST_POINTS
from pointplace.harness.checking.shrink import SECONDS_FOR_LARGE_PROBLEMS, shrink
from pointplace.harness.comparing.compare import attempt
from pointplace.harness.comparing.comparison import Comparison
from pointplace.harness.comparing.routes import choose
from pointplace.model.problem import Problem

_MOST_ROWS_SHOWN = 40
_SECONDS_PER_SMALL_RUN = 1.0


def smallest_dispute(found: Comparison, catalog: Catalog, **settings: Any) -> Comparison:
    """The solvers of the first false claim or exception, on the simplest problem where they still have it.

    `settings` are those of `solve`. A solver that uses all its time gets little, since it runs often.
    """
    names = found.disputes[0].solvers
    runs = tuple(run for run in found.runs if run.solver in names)
    choices = [choose(run.solver.partition(" #")[0], catalog) for run in runs]
    enough = min(SECONDS_FOR_LARGE_PROBLEMS, 2 * max(run.seconds or 0 for run in runs))

    def kinds(comparison: Comparison) -> Iterator[tuple[str, bool]]:
        raised = [run.solver for run in comparison.runs if run.status == "failed"]
        for fault in comparison.disputes:
            yield fault.solvers[0].partition(" #")[0], fault.solvers[0] in raised

    def dispute(problem: Problem) -> Comparison | None:
        settings["time_limit"] = max(_SECONDS_PER_SMALL_RUN, enough * (problem.n_points > MOST_POINTS))
        again = Comparison(problem, tuple(attempt(problem, choice, **settings) for choice in choices))
        if any(run.stop_reason == "interrupted" for run in again.runs):
            raise KeyboardInterrupt
        return again if next(kinds(found)) in kinds(again) else None

    return shrink(found.problem, Comparison(found.problem, runs), dispute, SECONDS_FOR_LARGE_PROBLEMS)[1]


def described(fault: object, problem: Problem) -> str:
    """The fault, and then the problem's rows if they are few."""
    head = f"{fault}\n\nThe counterexample, of {problem.n_points:,} points"
    if problem.n_measurements > _MOST_ROWS_SHOWN:
        return f"{head}, has {problem.n_measurements:,} measurements.\n"
    return f"{head}:\n\n{csv_text(*edge_table(problem))}"


def save_problem(problem: Problem, path: FilePath) -> None:
    write_table(path, *edge_table(problem))


def unused_name(wanted: Path = Path("counterexample.csv")) -> Path:
    """That name, or else the first with a number in it that no file has."""
    stem, dot, suffixes = wanted.name.partition(".")
    names = (wanted.with_name(f"{stem}{f'-{n}' * (n > 1)}{dot}{suffixes}") for n in count(1))
    return next(name for name in names if not name.exists())
