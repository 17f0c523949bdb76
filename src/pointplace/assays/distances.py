"""Plain distances, of which nothing more is known."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from pointplace.assays.assay import Model, PairValues, Resampler, Settings
from pointplace.assays.subset import leave_out
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.model.problem import Problem
from pointplace.model.run import Run


@dataclass(frozen=True)
class Distances:
    given: Problem
    name = "distances"

    def problem(self) -> Problem:
        return self.given

    def without(self, labels: Collection[str]) -> Distances:
        return Distances(leave_out(self.given, labels)[0])

    def choose(self, run: Run, power: float | None) -> Settings:
        return {"power": power or 1.0}

    def model(self, settings: Settings) -> Model:
        given = self.given
        data = PairValues("distance", given.a, given.b, given.distance)
        steps = (f"The distances were raised to the power {settings['power']:g}.",)
        return Model(self.name, given.with_power(settings["power"]), settings, steps, data)

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        raise InputError("Each pair is measured once, and no variance is known.")
