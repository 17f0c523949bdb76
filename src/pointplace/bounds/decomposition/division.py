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
from pointplace.numerics.rounding import EPSILON
from pointplace.search.plain import Plain, pack_proof, unpack_proof

_DENSE = 1 / 3
"""The fraction of all pairs from which a plane's lines keep more of the cost than grown subproblems do."""
_LARGEST_COLUMN = 1.5
"""In units of the wanted size."""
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
        owner = lines(problem, np.argsort(np.argsort(positions)), size)
    else:
        owner = grown(problem, terms, size, run)
    return Division(problem, positions, terms, owner)


def lines(problem: Problem, rank: Ints, size: float) -> Ints:
    """Each measurement's line in an affine plane. `rank` is each point's place in the order.

    The points are dealt to the q² cells of the plane, q being prime, so that a line has about `size` of them.
    Two cells lie on just one line. The points go to the columns in turn, so that a line takes points from all
    along the order: near points on their own fit far better than in the whole, which would lose their cost.
    A column that is too large is divided again in the same way.
    """
    owner = np.full(problem.n_measurements, -1, np.int32)
    width, planes, first = problem.n_points, 1, 0
    plane = np.zeros_like(rank)
    while planes == 1 or width > _LARGEST_COLUMN * size:
        q = prime_near(width / size)
        columns = max(2, min(q, math.ceil(width / q)))
        width = math.ceil(width / columns)
        rank, column = np.divmod(rank, columns)
        inverse = np.array([0] + [pow(step, -1, q) for step in range(1, q)])
        _join(problem.a, problem.b, column, rank % q, inverse, first + plane * q * q, owner)
        first += planes * q * q
        plane, planes = plane * columns + column, planes * columns
    left = np.flatnonzero(owner < 0)
    owner[left] = first + plane[problem.a[left]]
    return owner


def prime_near(value: float) -> int:
    """The nearest by ratio."""
    near = range(max(2, int(value / 2)), int(2 * value) + 3)
    primes = (q for q in near if all(q % factor for factor in range(2, math.isqrt(q) + 1)))
    return min(primes, key=lambda q: max(q / value, value / q))


@kernel()
def _join(a: Ints, b: Ints, column: Ints, row: Ints, inverse: Ints, first: Ints, owner: Ints) -> None:
    """Give each measurement with no owner to the line through its two cells, unless that is a column."""
    q = len(inverse)
    for e in range(len(a)):
        i, j = a[e], b[e]
        if owner[e] < 0 and column[i] != column[j]:
            slope = (row[i] - row[j]) * inverse[(column[i] - column[j]) % q] % q
            owner[e] = first[i] + slope * q + (row[i] - slope * column[i]) % q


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
