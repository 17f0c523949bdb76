"""What a benchmark row is, and what it is given. Each module in rows/ has a list `ROWS`."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from cases import FIRST_SEED, Case
from other_version import Version

QUICK_SECONDS = 1.0
SAME_COST = 1e-8
"""The known costs have about ten digits."""
_BRIEF, _REPEATS = 0.2, 3

Answer = dict[str, Any]
"""What worker.py says of a solve."""


class WrongResultError(AssertionError):
    """A solver's answer contradicts a known one. That is a bug, and never a result."""


@dataclass(frozen=True)
class Outcome:
    """`reached` is a phrase for the page. `met` is None without a target. `table` has a dict a line."""

    reached: str
    met: bool | None
    table: list[dict[str, Any]]


@dataclass(frozen=True)
class Row:
    """`needs` lists "data", "Rscript", and optional packages by import name.

    A row that is not `shown` guards against a slowdown. The page has it only if it misses its target.
    """

    name: str
    work: str
    target: str
    method: str
    measure: Callable[["Bench"], Outcome]
    needs: tuple[str, ...] = ()
    shown: bool = True


class Solves(ExitStack):
    """The processes of one command, and their answers. Rows that ask for the same solve share it."""

    def __init__(self) -> None:
        super().__init__()
        self._versions: dict[str | None, Version] = {}
        self._answers: dict[str, Answer] = {}

    def answer(self, revision: str | None, fresh: bool, case: Case, solver: str, **settings: Any) -> Answer:
        key = repr((revision, fresh, case, solver, sorted(settings.items())))
        if key not in self._answers:
            found = self._answers[key] = self._solved(revision, fresh, case, solver, settings)
            name = ", ".join([str(case), solver, *filter(None, [revision])])
            check_bound(name, found["lower_bound"], min(found["cost"], case.known or math.inf))
            print(f"  {name}: {ending(found)}", flush=True)
        return self._answers[key]

    def _solved(self, revision: str | None, fresh: bool, case: Case, solver: str, settings: Any) -> Answer:
        if fresh:
            with Version(revision) as version:
                return version.solve(case, solver, **settings)
        # A process that fails is not put back.
        version = self._versions.pop(revision, None) or self.enter_context(Version(revision))
        tries = [version.solve(case, solver, **settings)]
        while len(tries) < _REPEATS and tries[-1]["seconds"] < _BRIEF:
            tries.append(version.solve(case, solver, **settings))
        self._versions[revision] = version
        best = min(tries, key=lambda answer: answer["seconds"])
        return {key: value for key, value in best.items() if not key.startswith("GB")}


@dataclass
class Bench:
    """One run of one row. With `quick`, a row should take a few seconds at most, at a small size."""

    solves: Solves
    quick: bool = False
    time_limit: float | None = None
    most_seeds: int | None = None
    beside: str | None = None
    """A commit that makes each of the row's solves too."""
    certify: bool = False
    cuts: dict[str, float] = field(default_factory=dict)
    """The options that made the row do less than its method says."""
    pairs: list[dict[str, Any]] = field(default_factory=list)

    def seeds(self, count: int = 10) -> range:
        most = self.most_seeds or (2 if self.quick else count)
        if most < count:
            self.cuts["seeds"] = most
        return range(FIRST_SEED, FIRST_SEED + min(count, most))

    def limit(self, seconds: float) -> float:
        """The time limit to use where the row's own is `seconds`."""
        most = self.time_limit or (QUICK_SECONDS if self.quick else seconds)
        if most < seconds:
            self.cuts["time-limit"] = most
        return float(min(most, seconds))

    def solve(self, case: Case, solver: str = "auto", seconds: float = 60, **settings: Any) -> Answer:
        """On one thread, in a process that stays warm. A brief solve counts by the best of three."""
        limits = {"time_limit": self.limit(seconds), "threads": 1}
        ours = self.solves.answer(None, False, case, solver, **limits | settings)
        if self.beside and not settings:
            self._pair(case, solver, ours, self.solves.answer(self.beside, False, case, solver, **limits))
        return ours

    def alone(self, case: Case, solver: str = "auto", seconds: float = 60, **settings: Any) -> Answer:
        """On two threads unless told, in a new process, whose peak memory is then that of this solve."""
        settings = {"time_limit": self.limit(seconds), "threads": 2} | settings
        ours = self.solves.answer(None, True, case, solver, **settings)
        if self.beside:
            self._pair(case, solver, ours, self.solves.answer(self.beside, True, case, solver, **settings))
        return ours

    def _pair(self, case: Case, solver: str, ours: Answer, theirs: Answer) -> None:
        """Two runs that both met the time limit say nothing about speed."""
        if not ours["stop_reason"] == theirs["stop_reason"] == "time_limit":
            pair = {key: [ours[key], theirs[key]] for key in ("seconds", "nodes", "cost", "status")}
            self.pairs.append({"problem": str(case), "solver": solver} | pair)


def check_bound(where: str, lower_bound: float, cost: float, tolerance: float = SAME_COST) -> None:
    if lower_bound > cost * (1 + tolerance):
        raise WrongResultError(f"{where}: the lower bound {lower_bound!r} is above the cost {cost!r}.")


def proved(answer: Answer) -> bool:
    return answer["status"] == "optimal"


def figure(value: float) -> str:
    """Two digits, or all those before the point."""
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(figure, (min(values), max(values)))))


def ending(answer: Answer) -> str:
    seconds = figure(answer["seconds"])
    return f"proved in {seconds} s" if proved(answer) else f"gap {percent(answer['gap'])} at {seconds} s"


def line_of(case: Case, answer: Answer) -> dict[str, Any]:
    """A table's line for a solve."""
    return {"problem": str(case)} | {key: value for key, value in answer.items() if value not in (None, [])}
