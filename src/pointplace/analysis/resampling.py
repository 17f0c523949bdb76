"""Ways to draw a problem again, as another run of the experiment might have given it."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from pointplace.assays.assay import Resampler
from pointplace.base.errors import InputError
from pointplace.model.problem import Problem

_MOST_REPLICATES = 100_000


def check_replicates(replicates: int) -> None:
    if not (isinstance(replicates, Integral) and 1 <= replicates <= _MOST_REPLICATES):
        raise InputError(
            f"The bootstrap has {replicates!r} replicates. Give from 1 to {_MOST_REPLICATES:,}; 200 is usual."
        )


def resampler_for(problem: Problem) -> Resampler:
    """The way nearest to the raw observations that the problem allows. Refuses one that allows none."""
    origin = problem.origin
    if origin.resample:
        unit = origin.resampled_unit
        method = "traces" if unit == "traces" else "measurements"
        return Resampler(method, f"{unit} were drawn with replacement, and reduced again", origin.resample)
    pairs = _Pairs(problem)
    single, repeated = int(np.sum(pairs.sizes == 1)), int(np.sum(pairs.sizes > 1))
    from_variance = "drawn from a normal distribution with its known variance"
    if repeated and (origin.inverse_variance or repeated >= single):
        description = "the measurements within each pair were drawn with replacement"
        if single:
            fate = from_variance if origin.inverse_variance else "kept as it is, which narrows the intervals"
            description += f"; each pair measured once ({single:,} of {single + repeated:,}) was {fate}"
        return Resampler("measurements", description, pairs.draw)
    if origin.inverse_variance:
        return Resampler("variance", f"each distance was {from_variance}", pairs.draw)
    raise InputError(
        f"There is nothing to bootstrap: {single:,} of {single + repeated:,} pairs are measured once, and no "
        "variance is known. Give the single measurements, or a column named variance or sd; or use "
        "--support, which needs neither."
    )


class _Pairs:
    """The rows of a problem, grouped by their pair of points."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        keys = np.minimum(problem.a, problem.b) * problem.n_points + np.maximum(problem.a, problem.b)
        self._rows = np.lexsort((problem.distance, keys))
        _, starts, self.sizes = np.unique(keys[self._rows], return_index=True, return_counts=True)
        # Of k rows, k − 1 are drawn: k would understate the variance of their mean by (k − 1)/k.
        draws = np.maximum(self.sizes - 1, 1)
        self._start, self._size = np.repeat(starts, draws), np.repeat(self.sizes, draws)
        self._gain = np.repeat(self.sizes / draws, draws)

    def draw(self, rng: np.random.Generator) -> Problem:
        problem = self._problem
        rows = self._rows[self._start + rng.integers(self._size)]
        distance, weight = problem.distance[rows], problem.weight[rows] * self._gain
        if problem.origin.inverse_variance:
            distance = np.abs(distance + (self._size == 1) * rng.normal(size=len(rows)) / np.sqrt(weight))
        return replace(problem, a=problem.a[rows], b=problem.b[rows], distance=distance, weight=weight)
