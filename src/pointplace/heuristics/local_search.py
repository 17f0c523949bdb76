"""The stronger heuristic: a quick start, then rounds of annealing over orders."""

import math
from numbers import Real

from pointplace.heuristics.quick_start import Polisher
from pointplace.model.errors import InputError
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result

_HEATS = (0.1, 0.03, 0.3, 0.03, 0.1, 0.01, 1.0)
"""Dense real data is best served by cool rounds, and sparse data by hot ones."""
_MOST_MOVES = 1_000_000


class LocalSearch:
    """Annealing over orders, for up to thousands of points. The work is in proportion to `effort`."""

    name = "local-search"
    exact = False

    def __init__(self, effort: float = 1.0) -> None:
        if not (isinstance(effort, Real) and 0 < effort < math.inf):
            raise InputError(f"effort is {effort!r}. Give a number above 0; the default is 1.")
        self._effort = effort

    def solve(self, problem: Problem, run: Run) -> Result:
        polisher, n = Polisher(problem, run), problem.n_points
        polisher.quick_start()
        sweeps = self._effort * min(4 * n * n, _MOST_MOVES / n)
        rounds = math.ceil(sweeps / min(4 * n, 200, _MOST_MOVES / n / 4))
        for index in range(rounds):
            if polisher.finished:
                break
            start = polisher.reflect(polisher.positions) if index % 3 == 2 else polisher.positions
            polisher.anneal(start, sweeps / rounds, _HEATS[index % len(_HEATS)])
        return Result(polisher.positions, cost=polisher.cost)
