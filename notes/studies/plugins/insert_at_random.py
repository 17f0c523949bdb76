"""A control for the paper's study. It reaches into the package, so it is no example for a plug-in."""

from pointplace import BranchAndBound
from pointplace.search.insert import InsertTree


class _AsLabelled(InsertTree):
    def __init__(self, problem):
        super().__init__(problem)
        self._sequence = tuple(range(problem.n_points))


class InsertAtRandom(BranchAndBound):
    """The insert tree, taking the points by their labels, which the paper's family shuffles."""

    name = "insert-at-random"

    def __init__(self):
        super().__init__(tree="insert")
        self._tree = _AsLabelled
