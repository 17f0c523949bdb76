"""Every placement that is as good as the best."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pointplace.analysis.block_optima import BlockOptima
from pointplace.analysis.pieces import PlacedPart, as_solved, pieces
from pointplace.analysis.sharing import Allowance, Tally
from pointplace.base.errors import InputError
from pointplace.engine.layout import lay_out
from pointplace.engine.limits import Limits
from pointplace.model.blocks import join
from pointplace.model.problem import Problem
from pointplace.model.run import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from pointplace.model.solution import Solution, StopReason
from pointplace.numerics.rounding import negligible_cost

_LARGEST_COUNT = 10**300
_MOST_SUMS = 1000


@dataclass(frozen=True)
class Flip:
    """A block that can be mirrored about the point `about` at no cost, with all that hangs from it."""

    points: tuple[str, ...]
    about: str


@dataclass(frozen=True)
class Optima:
    """What `all_optima` returns."""

    count: int
    """How many there are if `stop_reason` is "proved", and otherwise how many were found."""
    placements: tuple[Mapping[str, float], ...]
    complete: bool
    """Whether `placements` is proved to hold them all."""
    stop_reason: StopReason
    flips: tuple[Flip, ...]
    movable: tuple[tuple[str, ...], ...]
    """For each block that has several optima of its own, the points whose order differs among them."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "placements": [dict(placement) for placement in self.placements],
            "flips": [{"points": list(flip.points), "about": flip.about} for flip in self.flips],
            "movable": [list(points) for points in self.movable],
        }


def all_optima(
    problem: Problem,
    solution: Solution,
    limit: int = 100,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    progress: Tally | None = None,
) -> Optima:
    """Count the local minima that cost within the solution's gap of the optimum, and list up to `limit`.

    A component's mirror image counts once. Each block is searched alone, and the reflections of blocks about
    cut vertices are counted without being listed.
    """
    solved, x = as_solved(problem, solution)
    if not (isinstance(limit, int) and limit >= 0):
        raise InputError(f"The limit is {limit!r}. Give the most placements to list, such as 100.")
    gap, rounding = solution.gap_limit, negligible_cost(solved, x)
    allowance = Allowance(problem, Limits(time_limit, gap, seed, threads, memory_limit), progress)
    with allowance.spent():
        blocks = pieces(solved, x, at_cut_vertices=True)
        searches = [BlockOptima(piece, gap * solution.cost + rounding, allowance.run()) for piece in blocks]
        allowance.share(sorted(searches, key=lambda search: search.problem.n_points))
        margin = gap * (solution.cost - sum(search.saving for search in searches)) + rounding
        found = [search.within(margin) for search in searches]
        pivots = _pivots(blocks)
        excesses = [[excess for excess, _ in own] for own in found]
        count, counted = _count(excesses, margin)
        count <<= len(pivots)
        placements = []
        for choice, mirrored in itertools.islice(_variants(excesses, margin, list(pivots)), limit):
            own = [found[i][k][1] * (-1 if i in mirrored else 1) for i, k in enumerate(choice)]
            placements.append(lay_out(solved, join(len(x), [piece.block for piece in blocks], own))[0])
    proved = counted and count <= _LARGEST_COUNT and all(search.exhausted for search in searches)
    stopped = allowance.cut_short
    return Optima(
        min(count, _LARGEST_COUNT),
        tuple(placements),
        proved and count == len(placements),
        "proved" if proved and stopped != "interrupted" else stopped or "memory_limit",
        tuple(
            Flip(tuple(label for label in blocks[index].problem.labels if label != pivot), pivot)
            for index, pivot in pivots.items()
        ),
        tuple(search.movable(margin) for search, own in zip(searches, found, strict=True) if len(own) > 1),
    )


def _pivots(blocks: Sequence[PlacedPart]) -> dict[int, str]:
    """The point that each block turns about. A component's largest stays, as does one of no length."""
    blocks_at: dict[str, list[int]] = {}
    for index, piece in enumerate(blocks):
        for label in piece.problem.labels:
            blocks_at.setdefault(label, []).append(index)
    long = [bool(piece.problem.distance.any()) for piece in blocks]
    pivots, seen = {}, set()
    for root in sorted(range(len(blocks)), key=lambda i: (not long[i], -blocks[i].problem.n_points)):
        queue = [] if root in seen else [root]
        seen.add(root)
        for index in queue:
            for label in blocks[index].problem.labels:
                hanging = [other for other in blocks_at.pop(label, ()) if other not in seen]
                pivots.update({other: label for other in hanging if long[other]})
                seen.update(hanging)
                queue += hanging
    return pivots


def _count(excesses: Sequence[Sequence[float]], margin: float) -> tuple[int, bool]:
    """In how many ways the blocks' excesses add up to at most the margin, and whether that is all of them."""
    to_come = list(itertools.accumulate((own[-1] for own in reversed(excesses)), initial=0.0))[-2::-1]
    sums, exact = Counter({0.0: 1}), True
    for own, later in zip(excesses, to_come, strict=True):
        earlier, sums = sums, Counter()
        for total, ways in earlier.items():
            for excess in own:
                if total + excess <= margin:
                    # Sums that will fit whatever comes later need not be told apart.
                    sums[-math.inf if total + excess + later <= margin else total + excess] += ways
        exact &= len(sums) <= _MOST_SUMS
        sums = Counter(dict(sorted(sums.items())[:_MOST_SUMS]))
    return sums.total(), exact


def _variants(
    excesses: Sequence[Sequence[float]], margin: float, turning: Sequence[int]
) -> Iterator[tuple[list[int], set[int]]]:
    """Each choice of one optimum a block that stays within the margin, with each set of blocks to mirror."""
    choice = [0] * len(excesses)
    while True:
        for mirrored in itertools.product((False, True), repeat=len(turning)):
            yield choice, set(itertools.compress(turning, mirrored))
        for index, own in enumerate(excesses):
            choice[index] += 1
            if (
                choice[index] < len(own)
                and sum(e[k] for e, k in zip(excesses, choice, strict=True)) <= margin
            ):
                break
            choice[index] = 0
        else:
            return
