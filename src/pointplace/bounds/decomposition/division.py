"""The measurements divided among subproblems, and the best bound so far of each.

Dense data is divided along the lines of an affine plane, and sparse data by growth along its graph.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.bounds.decomposition.growth import grown
from pointplace.model.problem import Problem
from pointplace.model.proof import Piece
from pointplace.model.run import Run
from pointplace.numerics.affine_plane import lines
from pointplace.numerics.rounding import EPSILON
from pointplace.search.plain import Plain, pack_proof, unpack_proof

_DENSE = 1 / 3
"""The fraction of all pairs from which a plane's lines keep more of the cost than grown subproblems do."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Subproblem(NamedTuple):
    """Some measurements as a problem of their own, and the best placement of the whole on their points."""

    problem: Problem
    positions: Floats
    points: Ints
    """In the problem that it was taken from."""


class Division:
    """`owner` has each measurement's subproblem, or a negative number. `terms` are its cost as placed."""

    def __init__(self, problem: Problem, positions: Floats, terms: Floats, owner: Ints) -> None:
        self._problem, self._positions = problem, positions
        self.rows, self.starts, self.costs = _grouped(owner, terms)
        """Subproblem k has the measurements `rows[starts[k] : starts[k + 1]]`, and `costs[k]` as placed."""
        self.bounds = np.zeros(len(self.costs))
        self._proofs: dict[int, tuple[Piece, ...]] = {}

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def lower_bound(self) -> float:
        return math.fsum(self.bounds) * (1 - 2 * EPSILON)

    def richest_first(self) -> list[int]:
        """The subproblems that cost anything, by falling cost a measurement."""
        order = np.argsort(-self.costs / np.diff(self.starts), kind="stable")
        return list(order[self.costs[order] > 0].tolist())

    def sample(self, count: int) -> list[int]:
        """Subproblems drawn in proportion to their costs. Any first few are spread evenly over all."""
        if not self.costs.any():
            return []
        places = (_GOLDEN_RATIO * np.arange(1, count + 1)) % 1
        return list(np.searchsorted(np.cumsum(self.costs), places * self.costs.sum()).tolist())

    def scaled_up(self, sample: Sequence[int], values: ArrayLike) -> float:
        """An estimate of the sum of some value over all subproblems, from its values on a `sample`."""
        return float(np.mean(np.divide(values, self.costs[sample])) * self.costs.sum()) if sample else 0.0

    def subproblem(self, index: int) -> Subproblem:
        whole, rows = self._problem, self.rows[self.starts[index] : self.starts[index + 1]]
        points, ends = np.unique(np.append(whole.a[rows], whole.b[rows]), return_inverse=True)
        labels = tuple(whole.labels[point] for point in points)
        problem = Problem(
            labels, ends[: len(rows)], ends[len(rows) :], whole.distance[rows], whole.weight[rows]
        )
        return Subproblem(problem, self._positions[points], points)

    def record(self, index: int, bound: float, proof: tuple[Piece, ...]) -> None:
        if bound > self.bounds[index]:
            self.bounds[index], self._proofs[index] = bound, proof

    def proof(self) -> tuple[Piece, ...]:
        return tuple(piece for index in sorted(self._proofs) for piece in self._proofs[index])

    def saved(self) -> Plain:
        proofs = [[int(index), pack_proof(proof)] for index, proof in self._proofs.items() if proof]
        return {"rows": self.rows, "starts": self.starts, "bounds": self.bounds.copy(), "proofs": proofs}

    @classmethod
    def restored(cls, problem: Problem, positions: Floats, saved: Plain) -> "Division":
        owner = np.full(problem.n_measurements, -1, np.int32)
        owner[saved["rows"]] = np.repeat(np.arange(len(saved["bounds"])), np.diff(saved["starts"]))
        division = cls(problem, positions, _terms(problem, positions), owner)
        division.bounds[:] = saved["bounds"]
        division._proofs = {index: unpack_proof(proof) for index, proof in saved["proofs"]}
        return division


def _terms(problem: Problem, positions: Floats) -> Floats:
    return problem.weight * (np.abs(positions[problem.a] - positions[problem.b]) - problem.distance) ** 2


def divide(problem: Problem, positions: Floats, size: int, run: Run) -> Division:
    """Into subproblems of about `size` points. A size of 3 gives single cycles, each as short as can be."""
    n, terms = problem.n_points, _terms(problem, positions)
    if size > 3 and problem.n_measurements >= _DENSE * n * (n - 1) / 2:
        owner = lines(problem.a, problem.b, np.argsort(np.argsort(positions)), size)
    else:
        owner = grown(problem, terms, size, run)
    return Division(problem, positions, terms, owner)


@kernel()
def _grouped(owner: Ints, terms: Floats) -> tuple[Ints, Ints, Floats]:
    """A counting sort, which leaves out the numbers that no measurement has."""
    most = -1
    for number in owner:
        most = max(most, number)
    free, sums = np.zeros(most + 1, np.int64), np.zeros(most + 1)
    for e, number in enumerate(owner):
        if number >= 0:
            free[number] += 1
            sums[number] += terms[e]
    starts, count = np.zeros(most + 2, np.int64), 0
    for number in range(most + 1):
        if free[number]:
            starts[count + 1], sums[count] = starts[count] + free[number], sums[number]
            free[number], count = starts[count], count + 1
    rows = np.empty(starts[count], np.uint32)
    for e, number in enumerate(owner):
        if number >= 0:
            rows[free[number]] = e
            free[number] += 1
    return rows, starts[: count + 1].copy(), sums[:count].copy()
