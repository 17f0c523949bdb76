"""What a benchmark row is, and what it is given.

Each module in rows/ has a list `ROWS` of `Row`. It imports this module as `frame`.
"""

import csv
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import pointplace
from pointplace.instances.sparse import sparse
from pointplace.instances.uniform import uniform

FIRST_SEED = 1000
"""Lower seeds are for tuning."""
QUICK_SECONDS = 1.0
SAME_COST = 1e-8
"""The known costs have about ten digits."""


class WrongResultError(AssertionError):
    """A solver's answer contradicts a known one. That is a bug, and never a result."""


@dataclass(frozen=True)
class Chart:
    """Lines of (x, y) by name, on a logarithmic y axis. Text for x gives a dot plot."""

    x_label: str
    y_label: str
    series: dict[str, list[tuple[Any, float]]]


@dataclass(frozen=True)
class Outcome:
    """`reached` is a phrase for the summary. `met` is None without a target. `table` has a dict a line."""

    reached: str
    met: bool | None
    table: list[dict[str, Any]]
    chart: Chart | None = None


@dataclass(frozen=True)
class Row:
    """`method` is a paragraph of Markdown. `needs` lists "data", and optional packages by import name."""

    name: str
    work: str
    target: str
    method: str
    measure: Callable[["Bench"], Outcome]
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Case:
    """A problem, as a description that can be stored.

    `source` is "paper", "uniform", "sparse" or a file under POINTPLACE_DATA. For a file, `points` asks for a
    random subset, and `known` is the cost of some placement.
    """

    source: str
    points: int = 0
    seed: int = 0
    options: dict[str, Any] = field(default_factory=dict)
    power: float = 1.0
    known: float | None = None

    def __str__(self) -> str:
        words = [Path(self.source).stem, *(f"{key} {value}" for key, value in self.options.items())]
        words += [f"power {self.power:g}"] * (self.power != 1)
        return ", ".join(words + [f"{self.points} points, seed {self.seed}"] * bool(self.points))

    def problem(self) -> pointplace.Problem:
        if self.source == "uniform":
            return uniform(self.points, self.seed)
        if family := {"paper": pointplace.generate, "sparse": sparse}.get(self.source):
            return family(self.points, self.seed, **self.options)[0]
        whole = pointplace.read(data_folder() / self.source).with_power(self.power)
        if not self.points:
            return whole
        kept = np.sort(np.random.default_rng(self.seed).choice(whole.n_points, self.points, replace=False))
        rows = np.isin(whole.a, kept) & np.isin(whole.b, kept)
        a, b = np.searchsorted(kept, whole.a[rows]), np.searchsorted(kept, whole.b[rows])
        labels = tuple(whole.labels[point] for point in kept)
        return pointplace.Problem(labels, a, b, whole.distance[rows], whole.weight[rows])


@dataclass
class Bench:
    """One run of one row. With `quick`, a row should take a few seconds at most, at a small size."""

    quick: bool = False
    time_limit: float | None = None
    earlier_proofs: list[dict[str, Any]] = field(default_factory=list)
    """What the stored runs of the other rows proved."""
    proofs: list[dict[str, Any]] = field(default_factory=list)
    limit_changed: bool = False

    @property
    def data(self) -> Path:
        return data_folder()

    def seeds(self, count: int = 10) -> range:
        return range(FIRST_SEED, FIRST_SEED + (min(count, 2) if self.quick else count))

    def limit(self, seconds: float) -> float:
        """The time limit to use where the row's own is `seconds`."""
        most = self.time_limit or (QUICK_SECONDS if self.quick else seconds)
        self.limit_changed |= most < seconds
        return min(most, seconds)

    def solve(
        self, case: Case, solver: str = "auto", seconds: float = 60, threads: int = 1
    ) -> pointplace.Solution:
        """Solve, check the bound against the known cost, and remember a proof by `auto`."""
        solution = pointplace.solve(case.problem(), solver, time_limit=self.limit(seconds), threads=threads)
        if solution.stop_reason == "interrupted":
            raise KeyboardInterrupt
        check_bound(f"{case}, {solver}", solution.lower_bound, min(solution.cost, case.known or np.inf))
        if solver == "auto" and solution.status == "optimal":
            self.proofs.append({"case": asdict(case), "threads": threads, "seconds": solution.seconds})
        print(f"  {case}, {solver}: {solution.stop_reason}, {solution.seconds:.3g} s", flush=True)
        return solution


def check_bound(where: str, lower_bound: float, cost: float, tolerance: float = SAME_COST) -> None:
    if lower_bound > cost * (1 + tolerance):
        raise WrongResultError(f"{where}: the lower bound {lower_bound!r} is above the cost {cost!r}.")


def data_folder() -> Path:
    return Path(os.environ["POINTPLACE_DATA"])


def known_cases(basis: str | None = None) -> list[Case]:
    """The lines of known_costs.csv, or only those that are "proved" or "best known"."""
    with (data_folder() / "known_costs.csv").open(newline="", encoding="utf-8") as file:
        lines = [line for line in csv.DictReader(file) if basis in (None, line["basis"])]
    return [Case(line["file"], power=float(line["power"]), known=float(line["cost"])) for line in lines]


def proof_line(case: Case, solution: pointplace.Solution) -> dict[str, Any]:
    """A table's line for an attempt at a proof."""
    return {
        "problem": str(case),
        "cost": f"{solution.cost:.10g}",
        "proved": solution.status == "optimal",
        "gap": solution.gap,
        "nodes": solution.nodes,
        "seconds": solution.seconds,
        "route": solution.route,
    }


def chart_of(table: list[dict[str, Any]], x: str, columns: list[str], y_label: str = "seconds") -> Chart:
    """A series for each of some columns of a table, less the cells that are no numbers."""
    series = {
        column: [(line[x], line[column]) for line in table if isinstance(line.get(column), int | float)]
        for column in columns
    }
    return Chart(x, y_label, series)
