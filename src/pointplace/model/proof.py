"""A lower bound's proof as a solver hands it over. notes/certificates.md says what the steps mean."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pointplace.base.arrays import Ints
from pointplace.model.problem import Problem

Step = Mapping[str, Any]
"""A rule's name under "rule", and its hints: numbers and arrays."""
_MOST_SLACK, _SHARE_OF_WHAT_IS_OPEN = 4.5e-7, 1e-3


class Unchanging(dict[str, Any]):
    """A step that nobody will change, so that a checkpoint need look into it only once."""


@dataclass(frozen=True)
class ProofTree:
    given: Ints
    steps: Sequence[Step]


@dataclass(frozen=True)
class Piece:
    """A bound on the cost of some pairs. Those of pieces with no pair in common add up.

    `pairs` index `points`, which index the problem's. The hints and `bound` are in units of 2^`length` and
    2^`weight` of the problem's.
    """

    points: Ints
    pairs: Ints
    bound: float
    trees: Sequence[ProofTree]
    length: int = 0
    weight: int = 0

    @classmethod
    def of(cls, problem: Problem, bound: float, trees: Sequence[ProofTree]) -> "Piece":
        return cls(np.arange(problem.n_points), np.column_stack([problem.a, problem.b]), bound, trees)

    @property
    def value(self) -> float:
        """The bound in the problem's units."""
        return math.ldexp(self.bound, 2 * self.length + self.weight)

    def within(self, points: Ints, length: float = 1.0, weight: float = 1.0) -> "Piece":
        """For a problem of which this piece's one is these points, divided by these powers of two."""
        more = round(math.log2(length)), round(math.log2(weight))
        return replace(
            self, points=points[self.points], length=self.length + more[0], weight=self.weight + more[1]
        )


def safe_claim(bound: float, cost: float, gap: float) -> float:
    """A little under a bound, since a checker allows for rounding in its own way."""
    return bound * (1 - min(0.9 * gap, _MOST_SLACK)) - _SHARE_OF_WHAT_IS_OPEN * min(
        bound, max(0.0, cost - bound)
    )
