"""A separator to copy from: pointplace solve FILE --plugins solvers --solver lifted:cuts=odd-sums --stats"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pointplace import InputError


class OddSums:
    """Cuts of `terms` pairs, each grown from one pair by adding the pair that shortens its sum most.

    Any odd number of pairs is a valid cut, so nothing here can make a proof false.
    """

    name = "odd-sums"

    def __init__(self, terms: int = 7, tries: int = 200) -> None:
        if terms < 3 or terms % 2 == 0:
            raise InputError(f"odd-sums.terms is {terms}. Give an odd number of 3 or more.")
        self.terms, self.tries = terms, tries

    def separate(self, relaxation: Any) -> Iterator[list[tuple[int, int]]]:
        """Called a few times in each round. A cut is violated if its vectors sum to a length under 1."""
        pairs = relaxation.pairs
        if relaxation.in_stars or len(pairs) < self.terms:
            return  # A star would set aside nearly all of these cuts.
        vectors = relaxation.vectors(pairs)
        for first in relaxation.rng.permutation(len(pairs))[: self.tries]:
            cut, total, used = [pairs[first]], vectors[first], [first]
            while len(cut) < self.terms:
                products = vectors @ total
                products[used] = 0
                best = np.abs(products).argmax()
                i, j = pairs[best]
                cut.append((j, i) if products[best] > 0 else (i, j))  # The vector of (j, i) is the negative.
                total = total + relaxation.vector(*cut[-1])
                used.append(best)
            if total @ total < 1:
                yield cut
