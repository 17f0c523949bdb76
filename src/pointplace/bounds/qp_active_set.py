"""The QP bound, compiled: non-negative least squares in a node's gaps, by Lawson and Hanson's active sets.

`row` lists the ordered points and then the others. Gap v > 0 is how far point `row[v]` lies right of the last
ordered point before it in that list. A gap is open if it may be positive, and otherwise it is held at 0.
"""

from collections.abc import Sequence

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.bounds.frontier import Frontier
from pointplace.bounds.springs import bind, light_kernel
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.rounding import EPSILON
from pointplace.search.node import Node


class ActiveSetQP(Frontier):
    """The value of `qp`, compiled: `frontier`'s least squares, over the placements that keep the order.

    Valid because the node's placements all keep its order, and the terms left out are non-negative. The value
    is a checked dual one, so it holds whether or not the method converged.

    Only a child that `frontier` fails to prune gets a QP, which starts from its parent's ties.
    """

    name = "qp-active-set"

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        n = problem.n_points
        # By depth, last ordered point and point: whether its gap was open at the latest such node. Any start
        # leads to the same value, so a stale one costs only time.
        opened = np.ones((n + 1, n, n), dtype=bool)
        arrays = self._points, self._measured, opened, np.zeros(n, dtype=np.int64), np.zeros((2, n + 4, n))
        self._solve_child = bind(_solve_child, (*arrays, problem.distance.max(initial=0)), (0, 0))

    @staticmethod
    def memory(problem: Problem) -> int:
        return Frontier.memory(problem) + problem.n_points**3

    def bound(self, node: Node, cutoff: float) -> float:
        value = super().bound(node, cutoff)
        if value >= cutoff or len(node.order) < 2:
            return value
        return max(value, float(self._solve_child(len(node.order) - 1, node.order[-1])))

    def bound_children(self, parent: Node, moves: Sequence[int], cutoff: float) -> list[tuple[int, float]]:
        depth, kept = parent.depth, []
        for move, value in Frontier.bound_children(self, parent, moves, cutoff):
            if depth and (self._small or not self._run.should_stop()):
                stronger = self._solve_child(depth, move)
                if stronger >= cutoff:
                    continue
                if stronger > value:
                    value = stronger
            kept.append((move, value))
        return kept


@light_kernel
def _solve_child(
    points: Ints,
    measured: Floats,
    opened: Bools,
    row: Ints,
    work: Floats,
    reach: float,
    depth: int,
    move: int,
) -> float:
    """The QP of one child of the node that `Frontier` has at this depth."""
    for i in range(len(row)):
        row[i] = points[depth, i]
        if row[i] == move:
            row[i], row[depth] = row[depth], move
        opened[depth + 1, move, i] = opened[depth, points[depth, depth - 1], i]
    return solve_gap_qp(measured, row, depth + 1, opened[depth + 1, move], work, reach)


@light_kernel
def solve_gap_qp(measured: Floats, row: Ints, depth: int, opened: Bools, work: Floats, reach: float) -> float:
    """A lower bound on the QP, or 0 if no gap is held, for then it adds nothing to the plain least squares.

    `opened`, by point, is the start, and is left as the method ends. `reach` is the longest distance.
    """
    n = len(row)
    gram, factor = work[0], work[1]
    pull, gaps, trial, slope = gram[n], gram[n + 1], gram[n + 2], gram[n + 3]
    _normal_equations(measured, row, depth, gram, pull)
    gaps[:] = 0.0
    for _ in range(4 * n):
        _solve_open_gaps(gram, pull, row, depth, opened, factor, trial)
        step = 1.0
        for v in range(1, n):
            if trial[v] < 0:
                step = min(step, gaps[v] / (gaps[v] - trial[v]))
        for v in range(1, n):
            if trial[v] < 0 and gaps[v] / (gaps[v] - trial[v]) <= step:
                opened[row[v]], gaps[v] = False, 0.0
            else:
                gaps[v] = max(0.0, gaps[v] + step * (trial[v] - gaps[v]))
        if step < 1:
            continue
        steepest, most, held = 0, 0.0, False
        for v in range(1, n):
            if not opened[row[v]] and gram[v, v] > 0:
                push = 0.0
                for u in range(1, n):
                    push += gram[v, u] * gaps[u]
                held |= push > pull[v]
                if pull[v] - push > 8 * n * EPSILON * pull[v] and (pull[v] - push) ** 2 > most * gram[v, v]:
                    steepest, most = v, (pull[v] - push) ** 2 / gram[v, v]
        if not steepest:
            if not held:
                return 0.0
            break
        opened[row[steepest]] = True
    return _checked_value(measured, row, depth, gaps, trial, slope, reach)


@light_kernel
def _normal_equations(measured: Floats, row: Ints, depth: int, gram: Floats, pull: Floats) -> None:
    """`gram[u, v]` is Σ w over the measurements that span both gaps, and `pull[v]` is Σ w·d for one."""
    n = len(row)
    pull[:] = 0.0
    gram[0, :] = 0.0  # There is no gap 0, so its row holds running sums.
    for u in range(1, depth + 1):
        spanning = 0.0
        for v in range(n - 1, u - 1, -1):
            weight = measured[0, row[u - 1], row[v]]
            gram[0, v] += weight
            pull[v] += weight * measured[1, row[u - 1], row[v]]
            spanning += gram[0, v]
            if u < depth:
                gram[u, v] = gram[v, u] = spanning if v < depth else gram[0, v]
        if u < depth:
            for v in range(u + 1, n):
                pull[u] += pull[v]
    for u in range(depth, n):
        gram[u, depth:] = 0.0
        gram[u, u] = gram[0, u]


@light_kernel
def _solve_open_gaps(
    gram: Floats, pull: Floats, row: Ints, depth: int, opened: Bools, factor: Floats, trial: Floats
) -> None:
    """Least squares in the open gaps. The last go first: those of unordered points fill in nothing.

    Where the measurements fall into several components, a gap may depend on the others. It is closed.
    """
    n = len(row)
    for v in range(1, n):
        trial[v], factor[v, v] = pull[v], gram[v, v]
        for u in range(1, min(v, depth)):
            factor[v, u] = gram[v, u]
    for v in range(n - 1, 0, -1):
        if not factor[v, v] > 8 * n * EPSILON * gram[v, v]:
            opened[row[v]] = False
        if opened[row[v]]:
            inverse = 1 / factor[v, v]
            for u in range(1, min(v, depth)):
                share = factor[v, u] * inverse
                trial[u] -= share * trial[v]
                for k in range(np.uint64(1), np.uint64(u + 1)):
                    factor[u, k] -= share * factor[v, k]
    for v in range(1, n):
        rest = trial[v]
        for u in range(1, min(v, depth)):
            rest -= factor[v, u] * trial[u]
        trial[v] = rest / factor[v, v] if opened[row[v]] else 0.0


@light_kernel
def _checked_value(
    measured: Floats, row: Ints, depth: int, gaps: Floats, x: Floats, slope: Floats, reach: float
) -> float:
    """The dual value of `qp.checked_value`, from the residuals at these gaps."""
    n = len(row)
    x[0], slope[:] = 0.0, 0.0
    for v in range(1, n):
        x[v] = x[min(v, depth) - 1] + gaps[v]
    value = size = forces = 0.0
    for u in range(depth):
        for v in range(u + 1, n):
            weight, distance = measured[0, row[u], row[v]], measured[1, row[u], row[v]]
            residual = x[v] - x[u] - distance
            force = weight * residual
            value -= force * (2 * distance + residual)
            size += abs(force) * (2 * distance + abs(residual))
            forces += abs(force)
            slope[v] += 2 * force
            slope[u] -= 2 * force
    for v in range(n - 1, 0, -1):
        slope[min(v, depth) - 1] += slope[v]
        value += reach * min(slope[v], 0.0)
    return value - 4 * n * n * EPSILON * (size + 2 * reach * forces)
