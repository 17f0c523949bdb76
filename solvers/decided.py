"""A short bound to copy from. After each change: pointplace check decided --plugins solvers"""

from pointplace import Node, Problem, Run, least_squares


class Decided:
    """Least-squares cost of the measurements whose sign the node has decided.

    Valid because every placement of the node has these terms with these signs, and its other terms are not
    negative. That uses nothing of how the node came about, so it holds in every tree.
    """

    name = "decided"
    trees = ("append", "insert", "pairs")

    def __init__(self, problem: Problem, run: Run) -> None:
        """Called once for each block. Work that no node changes belongs here."""
        self.problem = problem

    def bound(self, node: Node, cutoff: float) -> float:
        """At most the least cost of the node's placements. A value of `cutoff` or more prunes the node."""
        # A sign is 0 where it is undecided, and least_squares leaves such a measurement out. It also rounds
        # its value down, which a bound must do.
        _positions, value = least_squares(self.problem, node.signs)
        return value
