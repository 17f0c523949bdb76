"""What a solver is, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from numpy.typing import ArrayLike

from pointplace.model.problem import Problem
from pointplace.model.proof import Piece
from pointplace.model.run import Run
from pointplace.model.solution import BoundStat, CutStat, StopReason


@dataclass(frozen=True)
class Result:
    """A solver's answer for the problem that it was given, in that problem's units."""

    positions: ArrayLike
    """One for each point, in the order of `problem.labels`."""
    lower_bound: float | None = None
    """No placement costs less. None claims nothing."""
    cost: float | None = None
    """The solver's own figure, which `compare` checks against the positions."""
    nodes: int = 0
    stop_reason: StopReason | None = None
    """Needed only for a reason that the wrapper cannot see, such as "memory_limit"."""
    route: str = ""
    counts: Mapping[str, int] = field(default_factory=dict)
    bound_stats: tuple[BoundStat, ...] = ()
    steps: tuple[str, ...] = ()
    """What it did and why, a sentence each, for `--stats`."""
    memory_needed: float | None = None
    """The memory limit, in GB, at which it could have used a stronger method."""
    seconds_needed: float | None = None
    """About the time that this stronger method would take."""
    proof: tuple[Piece, ...] = field(default=(), repr=False)
    """Of the lower bound, if the run asked for a certificate."""
    cut_stats: tuple[CutStat, ...] = ()


class Solver(Protocol):
    """Places the points of one block: connected, each pair once, distances and weights near 1.

    A solver may also have:

    - `name`, for SPECs and tables. The arguments of its constructor are its SPEC options;
    - `exact`, true if it proves optima and false if it is a heuristic;
    - `refusal(problem)`, which returns why it does not accept a block and what to use instead, or None.
    """

    def solve(self, problem: Problem, run: Run) -> Result: ...
