"""The variables of the relaxation, and how they are numbered.

- Variable 0 is the *constant*, whose sign is 1. It makes the problem homogeneous.
- Each other *variable* is the sign of an undecided pair (i, j), which is 1 if i is left of j. Its row of
  `pairs` is (i, j). A decided pair is plus or minus the constant. An undecided pair that the model's
  `pattern` leaves out has no term: its code is LEFT_OUT.
- A *term* is a variable or its negative. Its code is 2·variable, plus 1 if it is negated.
- The *star* of a point is its undecided pairs. So each pair has two *ends*: one in the star of i, whose code
  is 2·variable, and one in the star of j, whose code is 1 more.

The relaxation puts a unit vector in place of each sign. The *force* on a vector is minus half the gradient of
the Lagrangian there.
"""

from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.numerics.rows import Lanes

SIGN = np.array([1, -1], dtype=np.float32)
"""By the last bit of a term."""
LEFT_OUT = -1


def terms_of(pairs: Ints, before: Bools) -> Ints:
    """For each i and j, the term that is 1 when i is left of j. For an undecided pair it is also i's end."""
    terms = np.ascontiguousarray(before.T, dtype=np.int32)
    terms[~(before | before.T | np.eye(len(before), dtype=bool))] = LEFT_OUT
    i, j = pairs[1:].T
    terms[i, j] = 2 * np.arange(1, len(pairs))
    terms[j, i] = terms[i, j] + 1
    return terms


class PrivateParts(NamedTuple):
    """In a proof by stars, the part of each vector that only one of its two stars sees.

    A star sees a pair's shared part followed by √2 times the private part of its own end. So the product of
    two pairs of one star is that of their shared parts plus twice that of their private parts.
    """

    vectors: Floats
    """A row for each end."""
    forces: Floats
    """One thread's forces on those rows, but for the forces along each row itself."""
    squares: Floats
    """For each variable, the squared lengths of its two private parts, added."""
    pushes: Floats
    """For each variable, one thread's factor of the forces along its private parts."""
    lanes: Lanes
