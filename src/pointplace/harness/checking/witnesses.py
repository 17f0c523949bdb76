"""Placements inside nodes, where the problem is too large to try every order. No true bound passes one."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.harness.checking.rational import exact_cost
from pointplace.model.problem import Problem
from pointplace.numerics.least_squares import least_squares, signs_of
from pointplace.numerics.ordered_fit import ordered_fit

_MOST_POINTS_FITTED = 100
_MOST_DESCENTS = 5


@dataclass(frozen=True)
class Placed:
    """A placement, and each point's rank in a strict order that it keeps."""

    positions: Floats
    rank: Ints
    cost: float

    def mirrored(self) -> "Placed":
        return Placed(-self.positions, len(self.rank) - 1 - self.rank, self.cost)

    def breaks(self, before: Bools) -> int:
        """How many of these pairs its order reverses."""
        rank = self.rank.astype(np.min_scalar_type(len(self.rank)))
        return int(np.count_nonzero(before & (rank[:, None] >= rank)))


def placed(problem: Problem, positions: Floats) -> Placed:
    return Placed(positions, np.argsort(np.argsort(positions, kind="stable")), problem.cost(positions))


def near(problem: Problem, start: Placed, rng: np.random.Generator, descend: bool) -> Placed:
    """The start with noise, of up to a few places in the order. At a local optimum a leaf is tight."""
    x, n = start.positions, problem.n_points
    x = x + np.ptp(x) / n * 10 ** rng.uniform(-1, 0.5) * rng.normal(size=n)
    for _ in range(_MOST_DESCENTS * descend):
        x = least_squares(problem, signs_of(problem, x))[0]
    return _fitted(problem, np.argsort(x, kind="stable"), x)


def inside(problem: Problem, known: Placed, before: Bools) -> Placed | None:
    """A placement that keeps a transitively closed order, as like the known one or its image as may be."""
    known = min(known, known.mirrored(), key=lambda image: image.breaks(before))
    if not known.breaks(before):
        return known
    rank, n = known.rank, problem.n_points
    # The latest of a point's predecessors and the earliest of its successors both rise along the order.
    latest = np.maximum(rank, np.where(before, rank[:, None], 0).max(axis=0))
    earliest = np.minimum(rank, np.where(before, rank, n).min(axis=1))
    found = _fitted(problem, np.lexsort([before.sum(axis=0), latest + earliest]), known.positions)
    return None if found.breaks(before) else found


def cost_under(problem: Problem, witness: Placed | None, under: float) -> float:
    """Its cost in rationals, if that is under the figure; or else infinity."""
    if witness is None or witness.cost >= under:
        return math.inf
    cost = float(exact_cost(problem, witness.positions))
    return cost if cost < under else math.inf


def _fitted(problem: Problem, order: Ints, places: Floats) -> Placed:
    """The best placement in this order. Where that is too dear, the points take the places in turn."""
    rank = np.argsort(order)
    if problem.n_points <= _MOST_POINTS_FITTED:
        with suppress(RuntimeError):  # The non-negative least squares ran out of steps.
            positions, cost = ordered_fit(problem, order)
            return Placed(positions, rank, cost)
    positions = np.sort(places)[rank]
    return Placed(positions, rank, problem.cost(positions))
