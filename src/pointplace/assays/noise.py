"""The noise of measured distances: how large it is, and copies of a problem that have it drawn again."""

from dataclasses import replace

import numpy as np

from pointplace.assays.assay import Resampler
from pointplace.assays.offsets import fit_offsets, less_offsets, with_other_probes
from pointplace.assays.power import Transform
from pointplace.assays.trial import trial_map
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.model.blocks import components
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.run import Run


def known_noise(problem: Problem) -> float:
    """The variance of a measurement of weight 1, or 0 if it is not known.

    It is 1 if the weights are inverse variances. Otherwise it is estimated from the repeated pairs.
    """
    if problem.origin.inverse_variance:
        return 1.0
    merged, scatter = merge_pairs(problem)
    repeats = problem.n_measurements - merged.n_measurements
    return scatter / repeats if repeats else 0.0


def misfit_beyond(noise: float, problem: Problem, x: Floats) -> float:
    """The variance about the map `x` that `noise` does not explain, at weight 1.

    It is the cost per degree of freedom, with repeated pairs merged, less `noise`. It is at least 0.
    """
    merged, _ = merge_pairs(problem)
    spare = merged.n_measurements - merged.n_points + len(components(merged))
    return max(merged.cost(x) / max(spare, 1) - noise, 0.0)


def with_bias(
    resampler: Resampler, means: Problem, transform: Transform, offsets: Floats, noise: float, x: Floats
) -> Resampler:
    """A resampler whose copies vary in their systematic errors as well as their noise, and are transformed.

    Drawing cells or repeats again shows no bias: every copy has the data's loops and blurred probes, and so
    repeats the errors that they cause in the map. So each copy also gets normal noise with the variance
    `misfit_beyond`. If there are `offsets`, its points also get random ones added, and the copy's offsets are
    then fitted anew and taken off.

    `means` has one distance for each pair, before `transform`, and `resampler` draws it again. `noise` is its
    variance at weight 1, and `x` is its map.
    """
    corrected = transform(less_offsets(means, offsets))
    misfit = misfit_beyond(noise, corrected, trial_map(corrected, Run(), start=x))

    def draw(rng: np.random.Generator) -> Problem:
        drawn = resampler.draw(rng)
        errors = rng.normal(size=drawn.n_measurements) * np.sqrt(misfit / drawn.weight)
        copy = replace(drawn, distance=np.abs(drawn.distance + errors))
        if offsets.any():
            copy = with_other_probes(copy, offsets, rng)
            own = fit_offsets(copy, transform, trial_map(transform(copy), Run(), start=x))
            copy = less_offsets(copy, own)
        # A power gives short distances large weights. So the weights come from the distances without the
        # added noise, or one that this noise happened to shorten would count for too much.
        return replace(transform(copy), weight=transform(less_offsets(drawn, offsets)).weight)

    added = ", with added noise as large as what a line cannot fit" if misfit else ""
    return Resampler(resampler.method, resampler.description + added, draw)


def measurement_resampler(problem: Problem) -> Resampler:
    """Draws among the repeats of each pair. A pair measured once is drawn from its variance, or else kept.

    Raises InputError if no variance is known and most pairs are measured once.
    """
    origin = problem.origin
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
        f"{single:,} of {single + repeated:,} pairs are measured once, and no variance is known. Give the "
        "single measurements, or a column named variance or sd."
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
