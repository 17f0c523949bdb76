"""The regularisation: a reward for each vector's distance from a line, which the multipliers must outweigh.

Multipliers prove a bound only where they make a matrix positive definite, and at the optimum that matrix is
singular. So the iteration solves a cost from which Σ reward·deviation is taken, where a vector's *deviation*
is its squared distance from its place on the line that all vectors of an order would lie on. Multipliers that
hold against the rewards are strictly feasible for the true cost, long before they converge. What the rewards
take from the bound is called the *discount*.

A reward has two parts.

- `strength` times the vector's scale makes the proof succeed.
- A *bonus* makes pairs dear to reverse in that proof, so that it fixes them. Like a logarithmic barrier it is
  inverse to the deviation, so it is large just where it takes little from the bound.

A long band bends at almost no cost, and no multiplier could hold it to one line. So there each *stretch* of
variables has a line of its own.
"""

from itertools import pairwise

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.bounds.lifted.variables import LEFT_OUT

_MOST_BONUS = 0.05
"""Times a vector's scale. With much more, the multipliers fall behind and the iteration diverges."""
_BONUS_OF_A_TRIPLE = 0.15
"""The constant may have more, since each triple that has it helps to hold it: this times the mean scale."""
_SEED_OF_A_BONUS = 1e-4
"""Times the scale. A bonus changes by a factor, so it starts from this."""
_MOST_RISE = 2
"""Of a reward at one time, and the most by which a bonus may exceed its part of the discount."""
_SHARE_OF_CONSTANT, _MOST_FOR_CONSTANT = 0.3, 5
"""Its part of the bonuses' discount, and its largest bonus over that discount. All pairs are fixed relative
to the constant, so it must be held firmly; but with more than a few times the gap, it breaks loose."""
_LEAST_STRETCH = 20
"""In points. Fewer would hardly show a bend."""
_LEAST_DEVIATION = 1e-7
"""What single precision resolves."""


class Regularisation:
    """`vectors` is the iteration's own array, which it changes. `line` has each one's place on the line."""

    def __init__(self, vectors: Floats, scale: Floats, bonuses: Floats, stretches: Ints, ties: int) -> None:
        """`ties` counts the triples that have the constant."""
        self._vectors, self._scale, self.bonuses = vectors, scale, bonuses
        self._stretches = [slice(first, end) for first, end in pairwise(stretches)]
        self._most = _MOST_BONUS * scale
        self._most[0] += _BONUS_OF_A_TRIPLE * ties * scale[1:].mean()
        self.strength = 0.0
        self.line = _along_axis(vectors, scale)
        self.line = self.signs()

    @property
    def rewards(self) -> Floats:
        return self.strength * self._scale + self.bonuses

    def signs(self) -> Floats:
        """The vectors' coordinates along the first principal axis of their stretch, facing as `line` does."""
        found = np.empty(len(self.line))
        for own in self._stretches:
            along = _along_axis(self._vectors[own], self._scale[own])
            found[own] = along if along @ (self._scale[own] * self.line[own]) >= 0 else -along
        return found

    def move_line(self, share: float) -> None:
        """By this share of the way to `signs`."""
        self.line += share * (self.signs() - self.line)

    def factors(self) -> Floats:
        """Σ reward·deviation is Σ reward, less |Σ factor·u|² for each stretch."""
        found = self.rewards * self.line
        for own in self._stretches:
            found[own] /= np.sqrt(found[own] @ self.line[own]) or 1
        return found

    def deviations(self) -> Floats:
        found, rewards = np.empty(len(self.line)), self.rewards
        for own in self._stretches:
            u, line = self._vectors[own], self.line[own]
            axis = (rewards[own] * line / (rewards[own] @ line**2 or 1)).astype(np.float32) @ u
            found[own] = 1 - 2 * line * (u @ axis) + line**2 * (axis @ axis)
        return np.maximum(_LEAST_DEVIATION, found)

    def discount(self, unit_vectors: Floats) -> float:
        """From a copy in double precision, since it is a small difference of large sums."""
        factors = self.factors()
        sums = [factors[own] @ unit_vectors[own] for own in self._stretches]
        return float(self.rewards.sum() - np.sum(np.square(sums)))

    def discount_of_strength(self) -> float:
        return self.strength * float(self._scale @ self.deviations())

    def spend_on_bonuses(self, discount: float) -> None:
        """Move each bonus halfway, in its logarithm, to where it takes an equal part of this discount."""
        parts = np.full(len(self.line), discount / len(self.line))
        parts[0] = _SHARE_OF_CONSTANT * discount
        wanted = parts / self.deviations()
        halfway = np.sqrt(wanted * (self.bonuses + _SEED_OF_A_BONUS * self._scale))
        most = np.minimum(_MOST_RISE * np.minimum(self.rewards, wanted), self._most)
        most[0] = min(most[0], _MOST_FOR_CONSTANT * discount)
        self.bonuses = np.minimum(halfway, most).astype(np.float32)


def stretches_of(terms: Ints, variables: int) -> Ints:
    """Where each starts, and the last ends. In a band the constant has its own, and each of the others has
    about as many points as a star.
    """
    if not (terms == LEFT_OUT).any():
        return np.array([0, variables])
    n = len(terms)
    star = max(_LEAST_STRETCH, 2 * variables / n)
    return np.append(0, np.linspace(1, variables, 2 + int(min(n / star, variables - 2))).astype(np.int64))


def _along_axis(u: Floats, scale: Floats) -> Floats:
    spread = u.T @ (u * scale[:, None].astype(np.float32))
    return u @ np.linalg.eigh(spread.astype(float))[1][:, -1]
