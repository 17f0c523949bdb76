"""Contact counts, as Hi-C gives them: the nearer two points, the more often they meet."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

from pointplace.assays.assay import Model, Resampler, Settings
from pointplace.assays.distances import Distances
from pointplace.assays.subset import leave_out
from pointplace.base.arrays import Floats
from pointplace.model.problem import Problem
from pointplace.model.run import Run


@dataclass(frozen=True)
class Contacts:
    """The counts of an experiment. A pair that has no row has a count of 0."""

    given: Problem
    """A row for each pair that met, whose distance is count^(−exponent)."""
    exponent: float
    name = "contacts"

    def problem(self) -> Problem:
        return replace(self.given, origin=replace(self.given.origin, kind=self.name, assay=self))

    def without(self, labels: Collection[str]) -> Contacts:
        return replace(self, given=leave_out(self.given, labels)[0])

    def choose(self, run: Run, power: float | None) -> Settings:
        return Distances(self.given).choose(run, power)

    def model(self, settings: Settings) -> Model:
        return replace(Distances(self.problem()).model(settings), assay=self.name)

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        return Distances(self.given).resampler(model, positions)
