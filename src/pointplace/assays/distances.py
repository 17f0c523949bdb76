"""Plain distances, of which nothing more is known."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace

import numpy as np

from pointplace.assays.assay import Model, PairValues, Resampler, Settings
from pointplace.assays.noise import (
    known_noise,
    measurement_resampler,
    with_bias,
)
from pointplace.assays.offsets import can_fit_offsets, fit_offsets
from pointplace.assays.power import Transform, choose_power
from pointplace.assays.settings import positive
from pointplace.assays.subset import leave_out
from pointplace.base.arrays import Floats
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.run import Run

_CLEAR_SAVING = 0.5
"""The share of the cost that a power must save where the noise is unknown. A power takes away the distances'
unit, and saves a little on almost any points that lie off a line."""


@dataclass(frozen=True)
class Distances:
    """They are solved as they are given, unless a power clearly fits better."""

    given: Problem
    name = "distances"

    def problem(self) -> Problem:
        return self.given

    def without(self, labels: Collection[str]) -> Distances:
        return Distances(leave_out(self.given, labels)[0])

    def choose(self, run: Run, power: float | None) -> Settings:
        means, chosen = _means(self.given), power is None
        if power is None:
            power = choose_power(means, run, 0 if means.origin.inverse_variance else _CLEAR_SAVING)
        if power == 1:
            return {"power": 1.0, "chosen": chosen}
        return asdict(Transform.to_map_length(means, power, run)) | {"chosen": chosen}

    def model(self, settings: Settings) -> Model:
        given, chosen, means = self.given, bool(settings.get("chosen")), _means(self.given)
        unit = given.origin.unit
        data = PairValues("distance" + (f" ({unit})" if unit else ""), means.a, means.b, means.distance)
        if positive(settings, "power") == 1:
            problem = replace(given, origin=replace(given.origin, resample=None, resampled_unit=""))
            step = "The distances were used as they are" + (
                ": no power fits a line clearly better." if chosen else "."
            )
            return Model(self.name, problem, settings, (step,), data)
        transform = Transform.of(settings)
        quantity = "distance" if means.n_measurements == given.n_measurements else "pair's mean distance"
        steps = transform.steps(quantity, unit, chosen)
        return Model(self.name, transform(means), settings, steps, data, warnings=transform.warnings(chosen))

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        rows, means = measurement_resampler(self.given), _means(self.given)
        transform = Transform(1, 1) if model.settings["power"] == 1 else Transform.of(model.settings)
        offsets: Floats = np.zeros(means.n_points)
        if can_fit_offsets(means):
            offsets = fit_offsets(means, transform, positions)
        drawn = replace(rows, draw=lambda rng: _means(rows.draw(rng)))
        return with_bias(drawn, means, transform, offsets, known_noise(self.given), positions)


def _means(problem: Problem) -> Problem:
    """Repeats are averaged first, or a power would give the shortest of them nearly all the weight."""
    return replace(merge_pairs(problem)[0], origin=problem.origin)
