"""The bytes and the operations that a model of n points and m undecided pairs needs."""

import math
from typing import NamedTuple

from pointplace.bounds.lifted.dual import ENTRIES_OF_A_BATCH, LARGER_BATCH
from pointplace.bounds.lifted.model import PRIVATE_RANK, LiftedModel, width_for

BYTES_OF_A_CUT = 120
"""With its penalty and violation, its share of the candidates, and the copies that separation makes."""
LEAST_CUTS_OF_A_PAIR, CUTS_OF_A_PAIR = 8, 60
"""The cuts that a model always has room for, and the most that any model keeps."""
RANK_IN_STARS, RANK_IN_GROUPS, RANK_IN_WHOLE = 16, 32, 64
"""The ranks of a first round."""
_BYTES_OF_A_TRIPLE = 14
"""Its third point, its penalty, and its multiplier in this round's model and in the last one's. The mean of
the multipliers is gone before a proof needs its memory."""
_BYTES_OF_A_COORDINATE = 42
"""Of a vector, with its force, velocity and last force, and the copies of two models and of an estimate."""
_BYTES_OF_A_PAIR_OF_POINTS = 100
"""The objective's square matrices, and those of the Schur complement."""
_WIDEST_IN_STARS, _WIDEST_IN_WHOLE = 32, 128
"""The highest ranks that the schedule chooses."""
_OPERATIONS_OF_A_COORDINATE = 10
"""Of a triple, in one step."""
_TRIPLES_OF_A_PAIR = 20
"""A pair with its cuts takes as long as so many triples."""
_OPERATIONS_OF_A_CALL = 1e6
"""Python's part of a step takes as long as so many."""
_OPERATIONS_OF_A_ROW, _OPERATIONS_OF_A_POINT = 8, 60
"""Times n²: the products and substitutions for a block's row, and the eigenvalues that choose θ."""
_SPLITTING_STEPS = 25
"""About so many steps of conjugate gradients, with the factorisations counted in."""


def bytes_for_whole(n: int, m: int, rank: int | None = None) -> int:
    matrix, columns = 8 * m**2, 32 * m * n
    pair = (
        _BYTES_OF_A_COORDINATE * width_for(rank or _WIDEST_IN_WHOLE, False) + CUTS_OF_A_PAIR * BYTES_OF_A_CUT
    )
    return matrix + columns + m * pair + _bytes_for_either(n, m)


def bytes_for_stars(n: int, m: int, rank: int | None = None) -> int:
    """All the stars are held in single precision, and later a batch in double."""
    transfers = 4 * m * n
    entries = 2 * m * _width(n, m)
    stars = max(4 * entries, min(8 * entries, 16 * ENTRIES_OF_A_BATCH))
    coordinates = width_for(rank or _WIDEST_IN_STARS, True) + 2 * PRIVATE_RANK
    pair = _BYTES_OF_A_COORDINATE * coordinates + LEAST_CUTS_OF_A_PAIR * BYTES_OF_A_CUT
    return transfers + stars + m * pair + _bytes_for_either(n, m)


def bytes_for_groups(n: int, m: int, rank: int | None = None) -> int:
    """Their triples take little, and their matrices are built a batch at a time."""
    pair = _BYTES_OF_A_COORDINATE * width_for(rank or RANK_IN_GROUPS, False)
    pair += LEAST_CUTS_OF_A_PAIR * BYTES_OF_A_CUT + _TRIPLES_OF_A_PAIR * _BYTES_OF_A_TRIPLE
    return 8 * LARGER_BATCH * ENTRIES_OF_A_BATCH + m * pair + _BYTES_OF_A_PAIR_OF_POINTS * n**2


def bytes_without_factors(model: LiftedModel, cuts: int, rank: int | None = None) -> int:
    """Of a round and its proof, with so many cuts. It is for stars or groups."""
    n, m = len(model.before), len(model.pairs)
    further_cuts = BYTES_OF_A_CUT * max(0, cuts - LEAST_CUTS_OF_A_PAIR * m)
    if model.in_groups:
        return bytes_for_groups(n, m, rank) + further_cuts
    # The factors take the place of the stars in single precision.
    return bytes_for_stars(n, m, rank) + further_cuts - 8 * m * _width(n, m)


def least_bytes(n: int, m: int, rank: int | None = None) -> int:
    """With all the constraints."""
    return min(bytes_for_stars(n, m, rank), bytes_for_whole(n, m, rank))


class Outlay(NamedTuple):
    """Rough counts for a round at the first rank, with its proof."""

    operations: float
    bytes_to_fix: int


def outlay_in_groups(n: int, m: int, steps: int, group: int) -> Outlay:
    """A group may come out half as large again as was asked for, by the step from one prime to the next."""
    iterating = _operations_of_steps(steps, RANK_IN_GROUPS, most_triples(n, m) * math.sqrt(group / m), m)
    return Outlay(iterating + 2 * m * (group + n) ** 2, bytes_for_groups(n, m) + 8 * m * (3 * group // 2 + n))


def outlay_in_stars(n: int, m: int, steps: int) -> Outlay:
    """Stars of one size have (2·m)²/n entries, and a step of the splitting multiplies them by n columns."""
    iterating = _operations_of_steps(steps, RANK_IN_STARS + 2 * PRIVATE_RANK, most_triples(n, m), m)
    factors = 8 * m * _width(n, m) + 16 * m * n
    proving = _SPLITTING_STEPS * 2 * (2 * m) ** 2 + _operations_in_positions(n, 2 * m)
    return Outlay(iterating + proving, bytes_for_stars(n, m) + factors)


def outlay_in_whole(n: int, m: int, steps: int) -> Outlay:
    iterating = _operations_of_steps(steps, RANK_IN_WHOLE, most_triples(n, m), m)
    return Outlay(iterating + m**3 + _operations_in_positions(n, m), 0)


def _operations_in_positions(n: int, rows: int) -> float:
    """Those of a proof and its fixing that grow with all the points. They prevail if few pairs are open."""
    return n**2 * (_OPERATIONS_OF_A_ROW * rows + _OPERATIONS_OF_A_POINT * n)


def _operations_of_steps(steps: int, coordinates: int, triples: float, m: int) -> float:
    step = _OPERATIONS_OF_A_COORDINATE * coordinates * (triples + _TRIPLES_OF_A_PAIR * m)
    return steps * (step + _OPERATIONS_OF_A_CALL)


def most_triples(n: int, m: int) -> int:
    return min(n**3 // 6, m * _width(n, m) // 2)


def _width(n: int, m: int) -> int:
    """The size of a large star: half as much again as the mean."""
    return min(n, 3 * m // n + 1)


def _bytes_for_either(n: int, m: int) -> int:
    return _BYTES_OF_A_TRIPLE * most_triples(n, m) + _BYTES_OF_A_PAIR_OF_POINTS * n**2
