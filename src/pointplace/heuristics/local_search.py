"""The stronger heuristic: a quick start, then a few placements that are changed, annealed and crossed."""

import math
from collections.abc import Callable

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.base.threads import Team
from pointplace.heuristics.crossing import facing
from pointplace.heuristics.landscape import Landscape, Placed
from pointplace.heuristics.quick_start import Polisher
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result

_POPULATION = 5
_SWEEPS = 25
_SMALL, _ROUNDS_OF_THE_SMALL = 10, 30
_FEWEST_ROUNDS, _MOST_ROUNDS, _MOST_MOVES = 4, 500, 900_000
_MEASUREMENTS_FOR_THREADS = 4000
_CLEAR_GAIN, _PATIENCE, _MOST_VISITS = 1e-5, 200, 5e7
"""On dense data, a gain of this share earns so many more rounds, up to so many visits to a measurement."""
_SAME, _CLOSE = 1e-9, 5e-4
_ROUNDS_BETWEEN_CULLS, _CULLS_TO_CATCH_UP = 20, 3
_COLDEST = 1e-3, 1e-5
"""Times the cost a point, on sparse and on dense data, where neighbours swap for as little as that."""
_STEPS = 40
_PROGRESS = 1e-4


def planned_rounds(problem: Problem, effort: float) -> int:
    n = problem.n_points
    rounds = min(n * n / 8 if n > _SMALL else _ROUNDS_OF_THE_SMALL, _MOST_ROUNDS, _MOST_MOVES / _SWEEPS / n)
    return math.ceil(effort * max(rounds, _FEWEST_ROUNDS))


class LocalSearch:
    """Annealing over orders, for up to thousands of points. The work is in proportion to `effort`."""

    name = "local-search"
    exact = False

    def __init__(self, effort: float = 1.0) -> None:
        if not (isinstance(effort, int | float | np.number) and 0 < effort < math.inf):
            raise InputError(f"effort is {effort!r}. Give a number above 0; the default is 1.")
        self._effort = effort

    def work(self, problem: Problem) -> float:
        """Its arithmetic operations, roughly. A round takes 25 moves a point, and 40 linear solves."""
        return planned_rounds(problem, self._effort) * (3000 * problem.n_points**2 + 1e7)

    def solve(self, problem: Problem, run: Run) -> Result:
        polisher = Polisher(problem, run)
        polisher.quick_start()
        return self._finish(problem, polisher, run)

    def improve(self, problem: Problem, positions: Floats, run: Run) -> Result:
        """Go on from a placement that a quick start has given already."""
        polisher = Polisher(problem, run)
        polisher.offer(*polisher.landscape.placed(np.array(positions, dtype=float)))
        polisher.landscape.invert(run)
        return self._finish(problem, polisher, run)

    def _finish(self, problem: Problem, polisher: Polisher, run: Run) -> Result:
        if not polisher.finished:
            self._evolve(problem, polisher, run)
            polisher.polish(polisher.positions, _SAME)
        return Result(polisher.positions, cost=polisher.cost)

    def _evolve(self, problem: Problem, polisher: Polisher, run: Run) -> None:
        landscape, rounds, done = polisher.landscape, planned_rounds(problem, self._effort), 0
        threads = run.threads if problem.n_measurements >= _MEASUREMENTS_FOR_THREADS else 1
        breeders = [Breeder(landscape, min(_SWEEPS, problem.n_points), own) for own in _apart(run, threads)]
        most = self._effort * _MOST_VISITS / problem.n_measurements
        size = max(1, min(_POPULATION if landscape.dense else 2, rounds // 6))
        population: list[Placed | None] = [(polisher.positions, polisher.cost), *[None] * (size - 1)]

        earlier, culled = [math.inf] * size, 0

        def breed(breeder: Breeder, parent: Placed | None, mate: Placed | None) -> Placed:
            best = polisher.positions, polisher.cost
            return breeder.child(parent, mate or best) if parent else breeder.founder(best[0])

        with Team(threads) as team:
            while done < rounds and not polisher.finished:
                places, before = (done + np.arange(threads)) % size, polisher.cost
                mates = (places + run.rng.integers(1, max(2, size), threads)) % size
                calls = [(breeders[k], population[places[k]], population[mates[k]]) for k in range(threads)]
                for place, child in zip(places.tolist(), team.each(breed, calls), strict=True):
                    polisher.offer(*landscape.cross((polisher.positions, polisher.cost), child, run))
                    _admit(population, place, child)
                done += threads
                if done >= culled + _ROUNDS_BETWEEN_CULLS and landscape.dense:
                    culled = done
                    _cull(population, earlier, polisher.cost)
                if landscape.dense and polisher.cost < before * (1 - _CLEAR_GAIN) and problem.n_points > 200:
                    rounds = max(rounds, int(min(most, done + self._effort * _PATIENCE)))


class Breeder:
    """Its run is its own, so that several can work side by side."""

    def __init__(self, landscape: Landscape, sweeps: float, run: Run) -> None:
        self._landscape, self._sweeps, self._run, self._rng = landscape, sweeps, run, run.rng

    def founder(self, like: Floats) -> Placed:
        """A placement that owes nothing to `like` but its size, or on sparse data its outline."""
        if self._landscape.dense:
            start = self._rng.normal(0, like.std(), len(like))
            x = self._landscape.smooth(start, self._between(0.5, 3), 3 * _STEPS, self._run)
        else:
            x = self._shaken(like, like)
        return self._settled(x, self._sweeps, self._between(0.03, 0.3))

    def child(self, parent: Placed, mate: Placed) -> Placed:
        """No dearer than its parent."""
        changes: list[Callable[[Floats, Floats], Floats]] = [self._shaken]
        if self._landscape.dense:
            changes += [self._melted, self._mirrored, self._mirrored, self._averaged, self._spliced]
        if self._rng.random() < (0.25 if self._landscape.dense else 0.6):
            settled = self._settled(parent[0], 2 * self._sweeps, self._between(0.05, 3))
        else:
            changed = changes[self._rng.integers(len(changes))](parent[0], mate[0])
            settled = self._settled(changed, self._sweeps, self._between(0.01, 0.3))
        return self._landscape.cross(parent, settled, self._run)

    def _settled(self, x: Floats, sweeps: float, heat: float) -> Placed:
        landscape, run = self._landscape, self._run
        x = landscape.anneal(landscape.placed(x), sweeps, (heat, _COLDEST[landscape.dense]), run)[0]
        return landscape.descend(x, run, False, 1e-9)

    def _shaken(self, x: Floats, _: Floats) -> Floats:
        """Mirror a stretch or add noise, and descend."""
        x = self._mirror(x) if self._rng.random() < 0.5 else self._noisy(x, 3 / len(x), 3)
        return self._landscape.descend(x, self._run, True, _PROGRESS)[0]

    def _melted(self, x: Floats, _: Floats) -> Floats:
        return self._smooth(self._noisy(x, 0.03, 1), 0.05, 1)

    def _mirrored(self, x: Floats, _: Floats) -> Floats:
        return self._smooth(self._mirror(x), 0.03, 0.5)

    def _averaged(self, x: Floats, mate: Floats) -> Floats:
        return self._smooth((x + facing(x, mate)) / 2, 0.03, 0.3)

    def _spliced(self, x: Floats, mate: Floats) -> Floats:
        left, right = np.sort(self._rng.choice(x, 2))
        return self._smooth(np.where((left <= x) & (x <= right), facing(x, mate), x), 0.03, 0.3)

    def _mirror(self, x: Floats) -> Floats:
        """A stretch of the order of any length, often at an end."""
        n = len(x)
        length = int(n ** self._rng.uniform(0.4, 1))
        first = self._rng.integers(-(length // 2), n - length // 2)
        left, right = np.sort(x).take([first, first + length], mode="clip")
        return np.where((left <= x) & (x <= right), left + right - x, x)

    def _noisy(self, x: Floats, least: float, most: float) -> Floats:
        return x + self._rng.normal(0, x.std() * self._between(least, most), len(x))

    def _smooth(self, x: Floats, narrowest: float, widest: float) -> Floats:
        return self._landscape.smooth(x, self._between(narrowest, widest), _STEPS, self._run)

    def _between(self, least: float, most: float) -> float:
        """Drawn evenly in the logarithm."""
        return least * (most / least) ** self._rng.random()


def _admit(population: list[Placed | None], place: int, child: Placed) -> None:
    """A child replaces its parent. If another has its cost already, the place is left for a founder."""
    parent = population[place]
    if parent is None or child[1] <= parent[1]:
        population[place] = None
        if not any(other and abs(other[1] - child[1]) <= _SAME * child[1] for other in population):
            population[place] = child


def _cull(population: list[Placed | None], earlier: list[float], best: float) -> None:
    """Leave for founders the places of those that are not catching up. `earlier` has their last costs."""
    for place, member in enumerate(population):
        cost = member[1] if member else math.inf
        behind = cost - best
        if behind > _CLOSE * best and behind > _CULLS_TO_CATCH_UP * (earlier[place] - cost):
            population[place], cost = None, math.inf
        earlier[place] = cost


def _apart(run: Run, count: int) -> list[Run]:
    """Runs with random streams of their own."""
    runs = [run.aside(threads=1) for _ in range(count)]
    for own in runs:
        own.rng = np.random.default_rng(run.rng.integers(1 << 62))
    return runs
