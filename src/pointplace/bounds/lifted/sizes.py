"""The bytes and the operations that a model of n points and m undecided pairs needs."""

from pointplace.bounds.lifted.dual import ENTRIES_OF_A_BATCH
from pointplace.bounds.lifted.model import PRIVATE_RANK, width_for

BYTES_OF_A_CUT = 110
"""With its penalty and violation, its share of the candidates, and the copies that separation makes."""
CUTS_OF_A_PAIR_IN_STARS, CUTS_OF_A_PAIR = 8, 60
"""The cuts that a model in stars always has room for, and the most that any model keeps."""
RANK_IN_STARS, RANK_IN_WHOLE = 16, 64
"""The ranks of a first round."""
_BYTES_OF_A_TRIPLE = 14
"""Its third point, its penalty, and its multiplier in this round's model and in the last one's."""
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
_SPLITTING_STEPS = 25
"""About so many steps of conjugate gradients, with the factorisations counted in."""


def bytes_for_whole(n: int, m: int, rank: int | None = None) -> int:
    matrix, columns = 8 * m**2, 32 * m * n
    pair = (
        _BYTES_OF_A_COORDINATE * width_for(rank or _WIDEST_IN_WHOLE, False) + CUTS_OF_A_PAIR * BYTES_OF_A_CUT
    )
    return matrix + columns + m * pair + _bytes_for_either(n, m)


def bytes_for_stars(n: int, m: int, rank: int | None = None) -> int:
    """The stars have up to 2·m·n entries. All are held in single precision, and later a batch in double."""
    transfers = 4 * m * n
    stars = max(8 * m * n, min(16 * m * n, 16 * ENTRIES_OF_A_BATCH))
    coordinates = width_for(rank or _WIDEST_IN_STARS, True) + 2 * PRIVATE_RANK
    pair = _BYTES_OF_A_COORDINATE * coordinates + CUTS_OF_A_PAIR_IN_STARS * BYTES_OF_A_CUT
    return transfers + stars + m * pair + _bytes_for_either(n, m)


def least_bytes(n: int, m: int, rank: int | None = None) -> int:
    return min(bytes_for_stars(n, m, rank), bytes_for_whole(n, m, rank))


def operations_of_a_round(n: int, m: int, steps: int, in_stars: bool) -> float:
    """A rough count for a round at the first rank, with its proof."""
    coordinates = RANK_IN_STARS + 2 * PRIVATE_RANK if in_stars else RANK_IN_WHOLE
    step = _OPERATIONS_OF_A_COORDINATE * coordinates * (most_triples(n, m) + _TRIPLES_OF_A_PAIR * m)
    # Stars of one size have (2·m)²/n entries, and each step multiplies them by n columns.
    proof = _SPLITTING_STEPS * 2 * (2 * m) ** 2 if in_stars else m**3
    return float(steps * (step + _OPERATIONS_OF_A_CALL) + proof)


def most_triples(n: int, m: int) -> int:
    return min(n**3 // 6, m * n)


def _bytes_for_either(n: int, m: int) -> int:
    return _BYTES_OF_A_TRIPLE * most_triples(n, m) + _BYTES_OF_A_PAIR_OF_POINTS * n**2
