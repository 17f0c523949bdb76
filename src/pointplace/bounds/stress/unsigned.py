"""The stress bound with no sign fixed, for thousands of points: more dimensions, and steps that can stop."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.bounds.stress.certificate import certify, hints_for, relative_shift, widest_weights
from pointplace.bounds.stress.smacof import Smacof
from pointplace.model.problem import Problem
from pointplace.model.proof import Piece, ProofTree, Step, safe_claim
from pointplace.model.run import Run
from pointplace.numerics.green import green
from pointplace.numerics.weights import capped

_DIMENSIONS = 24
_STEPS_OF_A_ROUND, _MOST_ROUNDS = 30, 20
_MOST_FAILURES = 3
"""Rounds in a row that do not raise the bound."""
_SHIFT = 0.03
"""More than a search allows, since at thousands of points a lower cap loses more than the shift does."""
_LOWERED, _MOST_LOWERED, _SAMPLE = 30, 0.02, 100_000
"""The share of the weights that is lowered, over N times the relative shift, and at most; and a sample."""
_FIRST_LOSS = 0.05
"""The fraction of the cost that the first stretch gives up."""
_LEAST_LOSS = 0.1
"""It ends once the stretch gives up only this fraction of the gap that the relaxation itself leaves."""


class Proved(NamedTuple):
    """A lower bound, and its proof where a certificate is wanted."""

    value: float
    proof: tuple[Piece, ...] = ()


def most_points(gigabytes: float) -> int:
    """G and the proof's matrix must fit, with room for the measurements. A checker takes up to 10,000."""
    return int(min(10_000, math.sqrt(1e9 * gigabytes / 24)))


def work(n_points: int, n_measurements: float) -> float:
    """Its arithmetic operations, roughly, in four rounds: the inverses, and the steps."""
    return 5 * n_points**3 + 4 * _STEPS_OF_A_ROUND * _DIMENSIONS * (10 * n_measurements + 2 * n_points**2)


def bound(given: Problem, positions: Floats, run: Run, tell: Callable[[Proved], object] = tuple) -> Proved:
    """A lower bound, which goes to `tell` as it rises. `positions` only start the search for it.

    The relaxation's own lengths leave the proof's matrix singular. Stretching all by δ makes it definite,
    and loses δ·Σ w·d·ℓ. That loss shrinks for as long as the proofs succeed.
    """
    problem = _without_the_heaviest(capped(given, widest_weights(given.n_points, _SHIFT)))
    best, failures = Proved(0.0), 0
    if (inverse := green(problem, run)) is None or not problem.distance.any():
        return best
    cost, no_signs = problem.cost(positions), np.zeros(problem.n_measurements)
    # The noise follows the heavy, short measurements, which a larger one would tear apart.
    spread = np.average(problem.distance, weights=problem.weight)
    start = run.rng.normal(0, spread, (problem.n_points, _DIMENSIONS))
    start[:, 0] += positions
    smacof, loss = Smacof(problem, inverse, no_signs, start), _FIRST_LOSS * cost
    for _ in range(_MOST_ROUNDS):
        for _ in range(_STEPS_OF_A_ROUND):
            if run.should_stop():
                return best
            smacof.iterate(1)
        lengths = np.zeros(problem.n_measurements)
        lengths[smacof.free] = smacof.lengths()
        pulled = float(smacof.pull @ lengths[smacof.free])
        unstretched = problem.sum_of_squares - pulled
        while 0 < loss < unstretched - best.value and not run.should_stop():
            stretch = loss / pulled
            if dual := certify(problem, no_signs, lengths * (1 + stretch), np.zeros(problem.n_points), run):
                if dual.value > best.value:
                    hints = hints_for(problem, given, smacof.points, dual.centre, stretch, 0, 1e50)
                    tell(best := Proved(dual.value, _proof(given, dual.value, cost, hints, run)))
                loss, failures = loss / 4, 0
                del dual
                break
            if best.value:
                failures, loss = failures + 1, 2 * loss
                break
            loss *= 3
        else:
            failures, loss = failures + 1, (unstretched - best.value) / 3
        enough = unstretched - best.value <= _LEAST_LOSS * (cost - unstretched) + run.gap * cost
        if enough or failures >= _MOST_FAILURES:
            break
    return best


def _without_the_heaviest(problem: Problem) -> Problem:
    """The allowance for rounding grows as N²·Σ w. At thousands of points, the few heaviest weights add more
    to that than to the bound, so they are lowered to the next.
    """
    n, weight = problem.n_points, problem.weight
    share = min(_LOWERED * n * relative_shift(n), _MOST_LOWERED)
    top = np.quantile(weight[:: 1 + len(weight) // _SAMPLE], 1 - share, method="higher")
    is_few = share * len(weight) >= 1 and top < weight.max()
    return replace(problem, weight=np.minimum(weight, top)) if is_few else problem


def _proof(problem: Problem, value: float, cost: float, hints: Step, run: Run) -> tuple[Piece, ...]:
    if not run.certify:
        return ()
    no_pairs = np.empty((0, 2), dtype=np.int64)
    tree = ProofTree(no_pairs, [{**hints, "fixed": no_pairs}, {"rule": "end"}])
    return (Piece.of(problem, safe_claim(value, cost, run.gap), [tree]),)
