"""From a problem that shows a fault to a small and plain one that still does."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pointplace.base.arrays import Bools, Floats
from pointplace.base.clock import now
from pointplace.harness.checking.reference import MOST_POINTS
from pointplace.instances.awkward import awkward_block
from pointplace.model.problem import Problem

Found = TypeVar("Found")

SECONDS_FOR_LARGE_PROBLEMS = 15.0
_FRESH_TRIES = 12
_MOST_ROWS_ONE_BY_ONE = 30
_POINTS_FOR_A_STEP = 1000
"""A step ends when the problems that it tried have this many points in all, at most 25 counted of each."""


def shrink(
    problem: Problem, fault: Found, fault_of: Callable[[Problem], Found | None], seconds: float = math.inf
) -> tuple[Problem, Found]:
    """Take any simpler problem that has a fault, until there is none or the tries are used up.

    The work is counted, so every machine finds the same. The clock only ends the tries on large problems,
    after `seconds`. Ctrl-C returns the simplest so far.
    """
    deadline = now() + seconds
    exhausted: dict[object, Problem] = {}
    with suppress(KeyboardInterrupt):
        for candidates in (_fewer_points, _fresh, _fewer_points, _fewer_rows, _plainer, _fewer_points):
            left, others = (
                _POINTS_FOR_A_STEP * (exhausted.get(candidates) is not problem),
                candidates(problem),
            )
            while left > 0 and (other := next(others, None)):
                left -= min(other.n_points, 25)
                if other.n_points > MOST_POINTS and now() > deadline:
                    continue
                if found := fault_of(other):
                    problem, fault, others = other, found, candidates(other)
            exhausted[candidates] = problem
    return problem, fault


def _fewer_points(problem: Problem) -> Iterator[Problem]:
    masks = (kept[problem.a] & kept[problem.b] for kept in _without_a_stretch(problem.n_points))
    return (_keeping(problem, rows) for rows in masks if rows.any())


def _fewer_rows(problem: Problem) -> Iterator[Problem]:
    return (_keeping(problem, rows) for rows in _without_a_stretch(problem.n_measurements))


def _without_a_stretch(count: int) -> Iterator[Bools]:
    """Masks that leave out each half in turn, then each quarter, and so on down to each one."""
    length = count // 2
    while length:
        yield from (np.arange(count) // length != stretch for stretch in range(math.ceil(count / length)))
        length //= 2


def _keeping(problem: Problem, rows: Bools) -> Problem:
    points, ends = np.unique([problem.a[rows], problem.b[rows]], return_inverse=True)
    a, b = ends.reshape(2, -1)
    return Problem(
        tuple(problem.labels[p] for p in points), a, b, problem.distance[rows], problem.weight[rows]
    )


def _fresh(problem: Problem) -> Iterator[Problem]:
    """Other problems of fewer points, since a fault can vanish from every part of the one at hand."""
    for points in range(3, min(problem.n_points, MOST_POINTS)):
        yield from (awkward_block(seed, points) for seed in range(_FRESH_TRIES))


def _plainer(problem: Problem) -> Iterator[Problem]:
    """The same rows with shorter numbers."""
    for name in ("weight", "distance"):
        values = getattr(problem, name)
        for shorter in _shorter(values):
            if _length(shorter) < _length(values):
                yield replace(problem, **{name: shorter})  # type: ignore[arg-type]


def _shorter(values: Floats) -> Iterator[Floats]:
    yield np.ones(len(values))
    if values.any():
        yield _rounded(values / 10 ** np.floor(np.log10(values.max())), 1)
    yield from (_rounded(values, digits) for digits in (1, 2, 4, 8))
    others = 1.0, _rounded(values, 1), _rounded(values, 3)
    for row in range(len(values) if len(values) <= _MOST_ROWS_ONE_BY_ONE else 0):
        yield from (np.where(np.arange(len(values)) == row, other, values) for other in others)


def _rounded(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _length(values: Floats) -> int:
    return sum(len(repr(value)) for value in values.tolist() if value != 1)
