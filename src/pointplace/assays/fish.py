"""FISH: from single cells to the mean squared distance of each pair, and the variance of that mean."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pointplace.assays.assay import Model, Resampler, Settings
from pointplace.assays.distances import Distances
from pointplace.assays.traces import CellDistances, Traces
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.model.problem import Origin, Problem
from pointplace.model.run import Run
from pointplace.model.units import raised

ENOUGH_CELLS = 10
"""From this many cells, a pair's own sample variance is used as it is."""


@dataclass(frozen=True)
class Fish:
    """A FISH experiment. Called with a generator, it gives the problem of the observations drawn again."""

    observations: Traces | CellDistances
    weighted: bool
    """Whether each mean is weighted by 1/variance."""
    unit: str = ""
    """That of the coordinates or the single distances."""
    name = "fish"

    def __call__(self, rng: np.random.Generator | None) -> Problem:
        with np.errstate(all="ignore"):
            pairs = self.observations.moments(rng)
            seen = pairs.count > 0
            mean, weight = pairs.mean[seen], np.ones_like(pairs.mean[seen])
            if self.weighted:
                weight = 1 / variance_of_mean(pairs.count[seen], mean, pairs.scatter[seen])
        if not (np.isfinite(mean).all() and np.isfinite(weight).all() and weight.all()):
            raise InputError("the distances are too large or too small to be squared. Use other units.")
        origin = Origin(inverse_variance=self.weighted)
        return Problem(self.observations.labels, pairs.a[seen], pairs.b[seen], mean, weight, origin=origin)

    def problem(self) -> Problem:
        problem = self(None)
        origin = replace(
            problem.origin,
            resample=self,
            resampled_unit=self.observations.unit,
            unit=raised(self.unit, 2),
            kind=self.name,
            assay=self,
        )
        return replace(problem, origin=origin)

    def without(self, labels: Collection[str]) -> Fish:
        return replace(self, observations=self.observations.without(labels))

    def choose(self, run: Run, power: float | None) -> Settings:
        return Distances(self.problem()).choose(run, power)

    def model(self, settings: Settings) -> Model:
        return replace(Distances(self.problem()).model(settings), assay=self.name)

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        said = f"{self.observations.unit} were drawn with replacement"
        return Resampler("traces", said, lambda rng: self(rng).with_power(model.settings["power"]))


def variance_of_mean(count: Floats, mean: Floats, scatter: Floats) -> Floats:
    """The sample variance over the count, moved towards what other pairs predict where cells are few.

    The spread of a squared distance is about proportional to its mean. The prediction takes that ratio from
    the pairs with enough cells (or 1, as for a Gaussian chain seen in two dimensions), and counts one more
    cell at the average distance, so that one lucky cell near 0 cannot earn a huge weight.
    """
    sample = scatter / np.maximum(count - 1, 1)
    varies = sample > (1e-9 * mean) ** 2
    sound = varies & (count >= ENOUGH_CELLS)
    ratio = np.median(sample[sound] / mean[sound] ** 2) if sound.any() else 1.0
    typical = mean.mean() if mean.any() else 1.0
    predicted = ratio * ((count * mean + typical) / (count + 1)) ** 2
    trust = np.minimum((count - 1) / (ENOUGH_CELLS - 1), 1) * varies
    return (trust * sample + (1 - trust) * predicted) / count
