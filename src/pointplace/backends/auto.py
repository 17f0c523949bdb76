"""The default solver, which picks a route from the problem."""

from pointplace.backends.bnb import BranchAndBound
from pointplace.bounds.stress.bound import Stress
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result
from pointplace.search.bound import Bound


class Auto:
    """The best route for the problem."""

    name = "auto"
    exact = True

    def solve(self, problem: Problem, run: Run) -> Result:
        return BranchAndBound(bound=Stress).solve(problem, run)


def bound_for(problem: Problem, run: Run) -> type[Bound] | None:
    return Stress
