"""Branch and bound as a solver: a tree, some bounds and a warm start."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pointplace.backends.setup import BUILT_IN_PARTS, PartClasses, Setup
from pointplace.base.errors import InputError, InvalidBoundError, unknown
from pointplace.base.threads import limit_linear_algebra
from pointplace.heuristics.linear_solve import LinearSolve
from pointplace.heuristics.local_search import LocalSearch
from pointplace.heuristics.quick_start import quick_start
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result, Solver
from pointplace.search.bound import Bound, name_of
from pointplace.search.incumbent import Incumbent
from pointplace.search.keeper import Keeper, save_if_due
from pointplace.search.spread import new_search

_PAPER_STARTS = 10


class BranchAndBound:
    """Branch and bound; with no options, the paper's.

    `bound` is a name, a class, or a cascade of either: `frontier+qp@3-8` calls `qp` at depths 3 to 8, where
    `frontier` fails to prune. `warm_start` is linear-solve (10 starts, as in the paper), local-search (the
    default in the `pairs` tree) or false. `tree`, `branching` and `queue` are names or classes. Any other
    option goes to one of these parts: `tri.keep` to `tri`, and plain `keep` to a bound that stands alone.
    """

    exact = True

    def __init__(
        self,
        tree: str | type | None = None,
        bound: str | type[Bound] | Sequence[str | type[Bound]] | None = None,
        warm_start: bool | str = True,
        *,
        branching: str | type | None = None,
        queue: str | type | None = None,
        _classes: PartClasses = BUILT_IN_PARTS,
        **options: Any,
    ) -> None:
        self.setup = setup = Setup(tree, bound, branching, queue, options, _classes)
        self.stages, self.name, self.trusts = setup.stages, f"bnb:{setup}", setup.trusts
        self.warm_start = _warm_start(warm_start, setup.family)
        self._warned: set[str] = set()

    def refusal(self, problem: Problem) -> str | None:
        for stage in self.stages:
            if problem.n_points > stage.most_points:
                size = f"up to {stage.most_points:,} points, and a block here has {problem.n_points:,}"
                return f"{name_of(stage.bound)} takes {size}. Use auto or local-search."
        return None

    def solve(self, problem: Problem, run: Run, _keeper: Keeper | None = None) -> Result:
        incumbent, setup, saved = Incumbent(problem, run), self.setup, _keeper and _keeper.saved()
        if run.start is not None:
            incumbent.offer(run.start)
        if self.warm_start and not (saved and saved["steps"]):
            incumbent.offer(self.warm_start.solve(problem, run.within(run.remaining / 2)).positions)
        if any(stage.too_large(problem, run) for stage in self.stages):
            needed = max(stage.memory_needed(problem) for stage in self.stages)
            return Result(incumbent.positions, 0.0, stop_reason="memory_limit", memory_needed=needed)
        with limit_linear_algebra(1):
            placement = incumbent.positions
            if incumbent.cost == math.inf and setup.family == "pairs":
                placement = quick_start(problem, run.aside())  # Only to choose the anchor.
            tree, branching, queue = setup.build(problem, run, placement)
            rules = {"branching": branching, "queue": queue}
            search = new_search(tree, self.stages, incumbent, run, steering=setup.build, **rules)
            search.between_steps = partial(save_if_due, _keeper, search.saved)
            try:
                if saved:
                    search.restore(saved)
                    del saved  # Its states would otherwise outlive their nodes.
                if not search.advance() and _keeper:
                    _keeper.save(search.saved)
            except InvalidBoundError as fault:
                return replace(
                    search.result(), lower_bound=0.0, stop_reason="invalid_bound", steps=(str(fault),)
                )
        for cause in sorted(search.branches.mistaken.keys() - self._warned):
            logging.getLogger("pointplace").warning("A branch was not taken: %s.", cause)
            self._warned.add(cause)
        return search.result()


def _warm_start(choice: bool | str, tree: str) -> Solver | None:
    if choice is True:
        choice = "local-search" if tree == "pairs" else "linear-solve"
    if choice is False:
        return None
    if choice not in ("linear-solve", "local-search"):
        raise InputError(unknown("warm start", choice, ["linear-solve", "local-search", "false"]))
    return LinearSolve(starts=_PAPER_STARTS) if choice == "linear-solve" else LocalSearch(effort=0.1)
