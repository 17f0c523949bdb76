"""The methods that bound one subproblem, here or on a cluster. Each does a set amount of work."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pointplace.bounds.decomposition.cycles import cycle_bounds
from pointplace.bounds.decomposition.division import Subproblem
from pointplace.bounds.lifted.bound import Lifted
from pointplace.bounds.lifted.schedule import STEPS
from pointplace.bounds.stress import unsigned
from pointplace.bounds.stress.bound import Stress
from pointplace.bounds.stress.unsigned import Proved
from pointplace.heuristics.quick_start import quick_start
from pointplace.model.blocks import split
from pointplace.model.proof import Piece
from pointplace.model.run import Run
from pointplace.numerics.rounding import EPSILON
from pointplace.search.bound import Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.pairs import PairsTree

_STRESS_BRANCHINGS = 12
"""On 20 points near a line, so many close most of the gap that the root leaves."""
_SHORT_ROUND = 0.75
"""Of the usual steps, and always star by star. On linkage data half of them leave a gap twice as wide."""
_GAP = 1e-3
"""A subproblem is left at this gap, since the division itself loses more."""


@dataclass(frozen=True)
class Method:
    """`bound` is given one block, as a solver is. `work` is its operations, from points and measurements."""

    name: str
    bound: Callable[[Subproblem, Run], Proved]
    work: Callable[[int, float], float]


def _by_smacof(block: Subproblem, run: Run) -> Proved:
    return unsigned.bound(block.problem, block.positions, run)


def _by_stress(block: Subproblem, run: Run) -> Proved:
    return _by_search(block, [Stage(Stress)], 1 + _STRESS_BRANCHINGS, run)


def _by_lifted(block: Subproblem, run: Run) -> Proved:
    """One round at the root. Further rounds would gain less than a pass over larger subproblems."""
    return _by_search(block, [Stage(Stress), Stage(Lifted)], 1, run)


def _by_short_round(block: Subproblem, run: Run) -> Proved:
    short = Stage(Lifted, options={"steps": round(_SHORT_ROUND * STEPS), "whole": 0})
    return _by_search(block, [Stage(Stress), short], 1, run)


def _by_search(block: Subproblem, stages: Sequence[Stage], steps: int, run: Run) -> Proved:
    problem, run = block.problem, run.aside(gap=_GAP)
    if any(stage.too_large(problem, run) for stage in stages):
        return Proved(0.0)
    incumbent = Incumbent(problem, run)
    incumbent.offer(quick_start(problem, run))
    search = Search(PairsTree(problem, _placement=incumbent.positions), stages, incumbent, run)
    search.advance(steps)
    return Proved(search.lower_bound(), search.proof())


def _stress_work(points: int, measurements: float) -> float:
    return (1 + 2 * _STRESS_BRANCHINGS) * Stress.work(points, measurements)


def _lifted_work(points: int, _: float) -> float:
    return Lifted.work(points, points * (points - 1) // 2)


def _short_round_work(points: int, measurements: float) -> float:
    return _SHORT_ROUND * _lifted_work(points, measurements)


BY_SMACOF = Method("SMACOF", _by_smacof, unsigned.work)
BY_STRESS = Method("stress", _by_stress, _stress_work)
BY_SHORT_ROUND = Method("a short round of lifted", _by_short_round, _short_round_work)
BY_LIFTED = Method("a round of lifted", _by_lifted, _lifted_work)


def bound_of(subproblem: Subproblem, method: Method, run: Run) -> Proved:
    """The sum over its blocks, each rescaled by powers of two, which round nothing."""
    values: list[float] = []
    proof: list[Piece] = []
    for problem, positions, points in _blocks(subproblem):
        count = problem.n_measurements
        if count == problem.n_points and not run.certify:
            rows, starts = np.arange(count, dtype=np.uint32), np.array([0, count])
            values.append(cycle_bounds(problem.distance, problem.weight, rows, starts)[0])
        elif not run.should_stop():
            length, weight = _power_of_two(problem.distance.mean()), _power_of_two(problem.weight.mean())
            scaled = replace(problem, distance=problem.distance / length, weight=problem.weight / weight)
            found = method.bound(Subproblem(scaled, positions / length, points), run.aside())
            values.append(found.value * weight * length * length)
            proof += [piece.within(subproblem.points[points], length, weight) for piece in found.proof]
    total = math.fsum(value for value in values if 0 < value < math.inf)
    return Proved(total * (1 - 2 * EPSILON), tuple(proof))


def placed_cost(subproblem: Subproblem, run: Run) -> float:
    """The cost of a good placement: no bound of the subproblem can be higher."""
    total = 0.0
    for problem, positions, _ in _blocks(subproblem):
        cost = problem.cost(positions)
        if not run.should_stop():
            cost = min(cost, problem.cost(quick_start(problem, run.aside(threads=1))))
        total += cost
    return total


def _blocks(subproblem: Subproblem) -> list[Subproblem]:
    """Those with a cycle. Where every point is measured against half of all, there is no cut vertex."""
    problem = subproblem.problem
    if 2 * np.bincount(np.append(problem.a, problem.b)).min() >= max(3, problem.n_points):
        return [subproblem._replace(points=np.arange(problem.n_points))]
    blocks = (block for block in split(problem) if len(block.points) > 2)
    return [Subproblem(block.problem, subproblem.positions[block.points], block.points) for block in blocks]


def _power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value)) if value > 0 else 1.0
