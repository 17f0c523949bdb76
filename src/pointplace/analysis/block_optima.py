"""The equally good placements of one block, by a search that prunes only what is worse than the best."""

import numpy as np
from numpy.typing import ArrayLike

from pointplace.analysis.pieces import PlacedPart
from pointplace.backends.auto import bound_for
from pointplace.base.arrays import Floats
from pointplace.base.clock import now
from pointplace.heuristics.quick_start import Polisher
from pointplace.model.run import Run
from pointplace.numerics.least_squares import least_squares, signs_of
from pointplace.search.bound import Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.pairs import PairsTree

_MOST_OPTIMA = 20_000
_DESCENT_STEPS = 100
_MOST_POINTS_ELIMINATED = 400


class BlockOptima(Incumbent):
    """Collects the local minima within `margin` of the best. Each is known by its signs."""

    def __init__(self, piece: PlacedPart, margin: float, run: Run) -> None:
        super().__init__(piece.problem, run)
        self._piece, self._margin = piece, margin / piece.unit_of_cost
        self._found: dict[bytes, tuple[float, Floats]] = {}
        self._search: Search | None = None
        self._long = piece.problem.distance > 0
        self.exhausted = piece.problem.n_points == 2 or not self._long.any()
        self.offer(piece.positions)

    def __call__(self, until: float) -> bool:
        """Search until about that reading of the clock, and say whether that is the end of it."""
        if not self.exhausted and not self._search:
            self.offer(Polisher(self.problem, self.run).quick_start())
            if self.run.should_stop() or not (bound := bound_for(self.problem, self.run)):
                return True
            tree = PairsTree(self.problem, _placement=self.positions)
            self._search = Search(tree, [Stage(bound)], self, self.run)
        while self._search and not self.exhausted and len(self._found) < _MOST_OPTIMA:
            self.exhausted = self._search.advance(1)
            if not self.exhausted and (now() >= until or self.run.should_stop()):
                return False
        self._search = None
        return True

    def offer(self, positions: ArrayLike) -> None:
        """Follow a placement down to its local minimum."""
        problem, x = self.problem, np.asarray(positions, dtype=float)
        if problem.cost(x) > self.cutoff:
            return
        x = self._local_minimum(x)
        cost, name = problem.cost(x), signs_of(problem, x)[self._long]
        self._found.setdefault(np.packbits(name == name[:1]).tobytes(), (cost, x))
        if cost < self.cost:
            self.positions, self.cost, self.cutoff = x, cost, cost + self._margin
            self._found = {key: entry for key, entry in self._found.items() if entry[0] <= self.cutoff}

    def _local_minimum(self, x: Floats) -> Floats:
        """The exact elimination takes cubic time and cannot be stopped, so a large block does without."""
        problem = self.problem
        if problem.n_points > _MOST_POINTS_ELIMINATED:
            return Polisher(problem, self.run).polish(x)
        for _ in range(_DESCENT_STEPS):
            signs = signs_of(problem, x)
            x = least_squares(problem, signs)[0]
            if np.array_equal(signs[self._long], signs_of(problem, x)[self._long]):
                break
        return x

    @property
    def saving(self) -> float:
        """How much less than the solution's placement the best one costs, in the user's units."""
        return (self.problem.cost(self._piece.positions) - self.cost) * self._piece.unit_of_cost

    def within(self, margin: float) -> list[tuple[float, Floats]]:
        """Each one's excess and positions, in the user's units and the solution's direction, best first."""
        piece = self._piece
        facing = piece.positions - piece.positions.mean()
        found = [
            (
                (cost - self.cost) * piece.unit_of_cost,
                x * piece.unit_of_length * (1 if x @ facing >= 0 else -1),
            )
            for cost, x in self._found.values()
        ]
        return sorted((entry for entry in found if entry[0] <= margin), key=lambda entry: entry[0])

    def movable(self, margin: float) -> tuple[str, ...]:
        """The points of the measurements whose signs differ among the optima."""
        problem = self.problem
        first, *others = (x for _, x in self.within(margin))
        signs, differs = signs_of(problem, first), np.zeros(problem.n_measurements, dtype=bool)
        for x in others:
            differs |= self._long & (signs_of(problem, x) != signs)
        return tuple(problem.labels[point] for point in np.union1d(problem.a[differs], problem.b[differs]))
