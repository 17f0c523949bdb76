"""A problem as the parts that a solver is given, with the best that is known of each."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Floats, Ints, sealed
from pointplace.base.errors import SolverError
from pointplace.model.blocks import Block, components, join, split
from pointplace.model.measurements import check_spread
from pointplace.model.merge import merge_with_drift
from pointplace.model.problem import Problem, rearranged
from pointplace.model.proof import Piece
from pointplace.model.solver import Result
from pointplace.numerics.rounding import EPSILON, exact_fit, fits_but_for_rounding, highest_honest_bound

_SHARE_OF_GAP_FOR_EXACT_FITS = 0.01
_SHARE_OF_GAP_FOR_A_SECOND_PROOF = 0.1


class Part:
    """One block, rescaled by powers of two, which round nothing. Its figures are in the rescaled units."""

    def __init__(self, block: Block) -> None:
        given = block.problem
        self.unit_of_length = length = _power_of_two(given.distance)
        self._unit_of_weight = weight = _power_of_two(given.weight)
        self.unit_of_cost = weight * length * length
        self.problem = replace(
            given, distance=sealed(given.distance / length), weight=sealed(given.weight / weight)
        )
        self.positions: Floats = np.zeros(given.n_points)
        self.cost = self.problem.sum_of_squares
        self._placed = False
        self.start: Floats | None = None
        self.lower_bound = 0.0
        self.nodes = 0
        self.results: list[Result] = []
        self.exact_fit = exact_fit(self.problem)
        """The cost under which it needs no proof."""
        self.stops_at_exact_fit = True
        """Whether an exact fit of a higher cost needs none either."""
        self.share_of_gap = 1.0
        """How much of the gap its proof may leave open."""

    def offer(self, positions: ArrayLike) -> None:
        try:
            x = np.array(positions, dtype=float)
        except (TypeError, ValueError):
            x = np.empty(0)
        if x.shape != self.positions.shape or not np.isfinite(x).all():
            raise SolverError(f"The solver must give {len(self.positions)} finite positions, one a point.")
        cost = self.problem.cost(x)
        if cost <= self.cost or not self._placed:
            self.positions, self.cost, self._placed = x, cost, True

    def raise_bound(self, lower_bound: float | None) -> None:
        if lower_bound is not None and lower_bound > self.lower_bound:
            self.lower_bound = float(lower_bound)

    def proved(self, gap: float) -> bool:
        """Whether a solver has no more to do."""
        if self.cost <= self.exact_fit or self.cost - self.lower_bound <= gap * self.share_of_gap * self.cost:
            return True
        return self.stops_at_exact_fit and fits_but_for_rounding(self.problem, self.positions)

    @property
    def contradicted(self) -> bool:
        """Whether the bound is above the cost of a placement, by more than rounding."""
        above = self.lower_bound > self.cost
        return above and self.lower_bound > highest_honest_bound(self.problem, self.positions, self.cost)

    @property
    def usable_bound(self) -> float:
        """One that is too high must not make up for another part's gap, even where it is not reported."""
        return min(self.lower_bound, self.cost)

    def proof(self, points: Ints) -> list[Piece]:
        """The strongest that a solver gave, for the problem in which this part is those points."""
        best = max((r.proof for r in self.results), key=lambda own: sum(p.value for p in own), default=())
        return [piece.within(points, self.unit_of_length, self._unit_of_weight) for piece in best]

    @property
    def placement(self) -> Floats:
        return self.positions * self.unit_of_length


class Parts:
    """Merges repeated pairs and splits. A block of one measurement needs no solver, and gets no part.

    Points are taken in the order of their labels, so that the order of a file's rows changes nothing.
    """

    def __init__(self, problem: Problem, at_cut_vertices: bool = True, whole: bool = False) -> None:
        check_spread(problem.labels, problem.a, problem.b, problem.distance, problem.weight)
        self._problem, self._whole = problem, whole
        self._rank = np.argsort(sorted(range(problem.n_points), key=problem.labels.__getitem__))
        labels = tuple(sorted(problem.labels))
        a, b = sealed(self._rank[problem.a]), sealed(self._rank[problem.b])
        renumbered = rearranged(labels, a, b, problem.distance, problem.weight)
        merged, self.constant, self._drift = merge_with_drift(renumbered)
        del a, b, renumbered  # There may be millions of rows.
        if whole and merged.n_measurements:
            self._blocks = [Block(merged, np.arange(merged.n_points), np.arange(merged.n_measurements))]
        else:
            self._blocks = split(merged, at_cut_vertices)
        self._parts = [Part(block) if len(block.points) > 2 else None for block in self._blocks]
        self.smallest_first = sorted(filter(None, self._parts), key=lambda part: part.problem.n_points)

    def start_from(self, positions: Floats) -> None:
        """Give each part its share of a placement of the whole."""
        x = positions[np.argsort(self._rank)]
        for block, part in zip(self._blocks, self._parts, strict=True):
            if part:
                part.start = (x[block.points] - x[block.points].min()) / part.unit_of_length
                part.offer(part.start)

    def positions(self) -> Floats:
        placements = [
            part.placement if part else np.append(0, block.whole.distance[block.rows])
            for block, part in zip(self._blocks, self._parts, strict=True)
        ]
        return join(self._problem.n_points, self._blocks, placements)[self._rank]

    def reopen(self, gap: float) -> list[Part]:
        """The parts to prove again, more tightly, where each is proved and the whole is not.

        That comes of a part that passed as an exact fit, or of the rounding of merged pairs and positions.
        """
        cost, parts, blur = self.cost(), self.smallest_first, self.blur()
        if cost + blur - self.lower_bound() <= gap * cost or self._fits_but_for_rounding():
            return []
        bounded = [part for part in parts if any(result.lower_bound is not None for result in part.results)]
        proved = [part for part in bounded if part.proved(gap)]
        for part in proved:
            negligible = _SHARE_OF_GAP_FOR_EXACT_FITS * gap * cost / len(parts)
            part.exact_fit, part.stops_at_exact_fit = negligible / part.unit_of_cost, False
            if len(proved) == len(parts) and (self._drift or blur > negligible):
                part.share_of_gap = _SHARE_OF_GAP_FOR_A_SECOND_PROOF
        return [part for part in proved if not part.proved(gap)]

    def _fits_but_for_rounding(self) -> bool:
        """Each part is asked too, since in a long map a short part's misfit could pass for rounding."""
        own = all(fits_but_for_rounding(part.problem, part.positions) for part in self.smallest_first)
        return own and fits_but_for_rounding(self._problem, self.positions())

    def blur(self) -> float:
        """About the most that rounding the positions of the whole map can add to its cost."""
        weight = float(self._problem.weight.sum()) * EPSILON**2
        crude = weight * float(self._problem.distance.sum()) ** 2
        return crude if crude < EPSILON * self.cost() else weight * float(np.ptp(self.positions())) ** 2

    def components(self) -> list[Ints]:
        if len(self._blocks) == 1 and not self._whole and len(self._blocks[0].points) == len(self._rank):
            return [np.arange(len(self._rank))]
        return components(self._problem)

    def cost(self) -> float:
        return self.constant + sum(part.cost * part.unit_of_cost for part in self.smallest_first)

    def lower_bound(self) -> float:
        return self._whole_bound([part.usable_bound * part.unit_of_cost for part in self.smallest_first])

    def proof(self) -> tuple[list[Piece], float]:
        """The pieces of a certificate, and the bound that it may claim."""
        index, own = np.argsort(self._rank), zip(self._blocks, self._parts, strict=True)
        pieces = [piece for block, part in own if part for piece in part.proof(index[block.points])]
        claim = self._whole_bound([piece.value for piece in pieces]) * (1 - 2e-8) - 2 * self._drift**2
        return [self._less_drift(piece) for piece in pieces], max(0.0, claim)

    def _less_drift(self, piece: Piece) -> Piece:
        """A checker rounds the means of repeated pairs in its own way, which moves the root of a bound."""
        if not self._drift or piece.value <= 0:
            return piece
        return replace(piece, bound=piece.bound * max(0.0, 1 - 2 * self._drift / math.sqrt(piece.value)) ** 2)

    def _whole_bound(self, bounds: list[float]) -> float:
        total = math.fsum(bounds)
        if self._drift:
            total = max(0.0, math.sqrt(total) - 2 * self._drift) ** 2
        return (total + self.constant) * (1 - (self._problem.n_measurements + 64) * EPSILON)


def _power_of_two(values: Floats) -> float:
    """Near the mean, unless a few values carry that far above the others."""
    mean = float(values.sum()) / len(values)
    if 2 * np.count_nonzero(values > mean / 1024) < np.count_nonzero(values):
        mean = max(float(np.median(values[values > 0])), mean * 2.0**-100)
    return 2.0 ** round(math.log2(mean)) if mean > 0 else 1.0
