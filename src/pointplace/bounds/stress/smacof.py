"""A node's problem in several dimensions, solved by SMACOF with momentum. Nothing here needs to be exact."""

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.model.problem import Problem
from pointplace.numerics.rows import Lanes, aligned_zeros, dot, lanes_for, load, plus, scaled, store

_CANCELLED = 1e-8
_ALIGNED = 1e-6
"""A squared angle, in radians. A smaller one is not worth a reflection."""
_WIDEST_PART = 8
"""Sums over so many dimensions of four rows fit the vector registers. More dimensions must be a multiple."""


class Smacof:
    """Free measurements fit their lengths in all dimensions; those with a sign pull along the first.

    `start` has a row for each point, and a column for each dimension. With `aligning`, the points are turned
    towards the first axis before each step.
    """

    def __init__(
        self, problem: Problem, green: Floats, signs: Floats, start: Floats, aligning: bool = False
    ) -> None:
        pull, fixed = problem.weight * problem.distance, np.zeros(len(start))
        free = np.empty(len(pull), bool)
        all_free = _sort_out(problem.a, problem.b, pull, signs, free, fixed)
        self.free: Ints | slice = slice(None) if all_free else free.nonzero()[0]
        self.a, self.b, self.pull = problem.a[self.free], problem.b[self.free], pull[self.free]
        self.a.setflags(write=False)  # As the problem's are, for one compilation.
        self.b.setflags(write=False)
        self._lanes, self._part = lanes_for(start.shape[1]), lanes_for(min(start.shape[1], _WIDEST_PART))
        self._problem, self._signs = problem, signs
        work = aligned_zeros((4, *start.shape), float)
        work[:2] = start
        self.points: Floats = work[0]
        self._arrays = self.points, work[1], work[2], work[3], self.a, self.b, self.pull, fixed, green
        self._age, self._aligning = 0, bool(aligning)

    def improve(self, steps: int) -> float:
        """Take some steps, and return a cost that the relaxation reaches: no bound from it can be higher."""
        gain = self.iterate(steps)
        reached = self._problem.sum_of_squares - gain
        return reached if reached > _CANCELLED * gain else self._cost()

    def iterate(self, steps: int) -> float:
        """Take some steps, and return by how much the cost is then under Σ w·d²."""
        gain, self._age = _smacof(*self._arrays, steps, self._age, self._aligning, self._lanes, self._part)
        return gain

    def lengths(self) -> Floats:
        """Of the free measurements."""
        return _lengths(self.points, self.a, self.b, self._lanes)

    def _cost(self) -> float:
        """From the residuals, for where a heavy or long measurement takes the digits of the difference."""
        problem = self._problem
        delta = self.points[problem.a] - self.points[problem.b]
        delta[:, 0] -= self._signs * problem.distance
        residuals = np.sqrt(np.einsum("ij,ij->i", delta, delta)) - (self._signs == 0) * problem.distance
        return float(problem.weight @ residuals**2)


@kernel()
def _sort_out(a: Ints, b: Ints, pull: Floats, signs: Floats, free: Bools, fixed: Floats) -> bool:
    """Mark the `free` measurements, and add the pull of the others to `fixed`. True if all are free."""
    all_free = True
    for e in range(len(a)):
        free[e] = signs[e] == 0 and pull[e] > 0
        all_free &= free[e]
        fixed[a[e]] += signs[e] * pull[e]
        fixed[b[e]] -= signs[e] * pull[e]
    return all_free


@kernel(vector=True)
def _smacof(
    points: Floats,
    ahead: Floats,
    force: Floats,
    solved: Floats,
    a: Ints,
    b: Ints,
    pull: Floats,
    fixed: Floats,
    green: Floats,
    steps: int,
    age: int,
    aligning: bool,
    lanes: Lanes,
    part: Lanes,
) -> tuple[float, int]:
    """`ahead` is where the momentum leads, and `age` counts the steps since it was last dropped."""
    n, gain = len(points), 0.0
    for _ in range(steps):
        if aligning:
            _align(points, ahead, fixed, force[0])
        force[:] = 0.0
        for i in range(n):
            force[i, 0] = fixed[i]
        for e in range(len(a)):
            i, j = a[e], b[e]
            delta = plus(load(ahead, i, lanes), -1.0, load(ahead, j, lanes))
            factor = pull[e] / np.sqrt(dot(delta, delta) + 1e-60)
            store(force, i, plus(load(force, i, lanes), factor, delta))
            store(force, j, plus(load(force, j, lanes), -factor, delta))
        # G times the forces, four rows and a part of the dimensions at a time.
        parts = len(lanes) // len(part)
        for first in range(0, n, 4):
            i, j, k, last = first, min(first + 1, n - 1), min(first + 2, n - 1), min(first + 3, n - 1)
            for index in range(parts):
                at_i = at_j = at_k = at_last = scaled(0.0, load(force, 0, part))
                for point in range(n):
                    own = load(force, point * parts + index, part)
                    at_i, at_j = plus(at_i, green[i, point], own), plus(at_j, green[j, point], own)
                    at_k, at_last = plus(at_k, green[k, point], own), plus(at_last, green[last, point], own)
                store(solved, i * parts + index, at_i)
                store(solved, j * parts + index, at_j)
                store(solved, k * parts + index, at_k)
                store(solved, last * parts + index, at_last)
        gain = agreement = 0.0
        momentum = age / (age + 3.0)
        for i in range(n):
            new = load(solved, i, lanes)
            move = plus(new, -1.0, load(points, i, lanes))
            gain += dot(new, load(force, i, lanes))
            agreement += dot(move, plus(new, -1.0, load(ahead, i, lanes)))
            store(points, i, new)
            store(ahead, i, plus(new, momentum, move))
        age = age + 1 if agreement >= 0 else 0
    return gain, age


@kernel(vector=True, _nrt=False, no_cpython_wrapper=True)
def _align(points: Floats, ahead: Floats, fixed: Floats, normal: Floats) -> None:
    """Reflect the points so that Σ fixed·point lies on the first axis, where it lowers the cost most.

    No other term depends on how the points are turned as a whole. With few signs among many measurements, the
    steps alone would take hundreds to turn them. `normal` is scratch space for the mirror's normal.
    """
    axes = range(len(normal))
    size = square = 0.0
    for axis in axes:
        total = 0.0
        for i in range(len(points)):
            total += fixed[i] * ahead[i, axis]
        normal[axis], size = total, size + total * total
    normal[0] -= np.sqrt(size)
    for axis in axes:
        square += normal[axis] * normal[axis]
    for rows in (points, ahead):
        for i in range(len(rows) if square > _ALIGNED * size else 0):
            along = 0.0
            for axis in axes:
                along += rows[i, axis] * normal[axis]
            for axis in axes:
                rows[i, axis] -= 2 * along / square * normal[axis]


@kernel(vector=True)
def _lengths(points: Floats, a: Ints, b: Ints, lanes: Lanes) -> Floats:
    lengths = np.empty(len(a))
    for e in range(len(a)):
        delta = plus(load(points, a[e], lanes), -1.0, load(points, b[e], lanes))
        lengths[e] = np.sqrt(dot(delta, delta) + 1e-60)
    return lengths
