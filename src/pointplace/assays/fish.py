"""FISH: from single cells to the mean squared distance of each pair, and the variance of that mean."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from pointplace.assays.assay import Model, PairValues, Resampler, Settings
from pointplace.assays.noise import with_bias
from pointplace.assays.offsets import (
    can_fit_offsets,
    fit_offsets,
    less_offsets,
    nearest_distances,
    outlying,
)
from pointplace.assays.power import Transform, choose_power
from pointplace.assays.settings import is_finite, short
from pointplace.assays.traces import CellDistances, Traces
from pointplace.assays.trial import trial_map
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.model.problem import Origin, Problem
from pointplace.model.run import Run
from pointplace.model.units import raised

ENOUGH_CELLS = 10
"""From this many cells, a pair's own sample variance is used as it is."""
_CELLS_TO_DRAW = 5
"""Copies of fewer cells are too like the original to show its noise."""
_OFFSETS_STEP = (
    "A blurred probe lengthens all its mean squared distances by one amount. That amount was estimated for "
    "each locus, and taken off."
)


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
        problem = self.problem()
        transform = Transform.to_map_length(
            problem, choose_power(problem, run) if power is None else power, run
        )
        offsets = {}
        if can_fit_offsets(problem):
            fitted = fit_offsets(problem, transform, trial_map(transform(problem), run))
            offsets = dict(zip(problem.labels, map(short, fitted), strict=True))
        return asdict(transform) | {"chosen": power is None, "offsets": offsets}

    def model(self, settings: Settings) -> Model:
        problem, transform, chosen = self.problem(), Transform.of(settings), bool(settings.get("chosen"))
        unit, offsets = problem.origin.unit, self._offsets(settings)
        steps = transform.steps("mean squared distance", unit, chosen)
        if offsets.any():
            steps = (_OFFSETS_STEP, *steps)
        name = "mean squared distance" + (f" ({unit})" if unit else "")
        return Model(
            self.name,
            transform(less_offsets(problem, offsets)),
            settings,
            steps,
            PairValues(name, problem.a, problem.b, problem.distance),
            self._doubtful(problem, offsets),
            transform.warnings(chosen),
        )

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        pairs = self.observations.moments(None)
        if not len(pairs.count) or np.median(pairs.count[pairs.count > 0]) < _CELLS_TO_DRAW:
            raise InputError(f"Most pairs were seen in fewer than {_CELLS_TO_DRAW} cells. Measure more.")
        transform, offsets = Transform.of(model.settings), self._offsets(model.settings)
        noise = 1.0 if self.weighted else float(np.mean(1 / replace(self, weighted=True)(None).weight))
        unit = self.observations.unit
        drawn = Resampler(
            "traces" if unit == "traces" else "measurements", f"{unit} were drawn with replacement", self
        )
        return with_bias(drawn, self(None), transform, offsets, noise, positions)

    def _offsets(self, settings: Settings) -> Floats:
        offsets, labels = settings.get("offsets"), self.observations.labels
        if not (
            isinstance(offsets, Mapping)
            and set(offsets) <= set(labels)
            and all(map(is_finite, offsets.values()))
        ):
            raise InputError("The offsets of the map are not numbers for the loci of this file.")
        return np.array([offsets.get(label, 0) for label in labels], dtype=float)

    def _doubtful(self, problem: Problem, offsets: Floats) -> dict[str, str]:
        pairs, cells = self.observations.moments(None), np.zeros(problem.n_points)
        for end in (pairs.a, pairs.b):
            np.maximum.at(cells, end, pairs.count)
        reasons = {"seen in under a quarter as many cells as the median locus": cells < np.median(cells) / 4}
        if offsets.any():
            blurred = offsets > max(float(np.median(nearest_distances(problem))), outlying(offsets))
            reasons["far from all other loci, as if the probe were blurred or bound elsewhere"] = blurred
        return {
            problem.labels[i]: reason for reason, points in reasons.items() for i in np.flatnonzero(points)
        }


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
