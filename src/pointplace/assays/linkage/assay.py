"""The linkage assay. Reading a file imports this, so `map`'s modelling is imported only when it is used."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pointplace.assays.assay import Model, Resampler, Settings
from pointplace.assays.linkage.conventions import Conventions
from pointplace.assays.linkage.pairs import TwoPoint
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.model.problem import Origin, Problem
from pointplace.model.run import Run

if TYPE_CHECKING:
    from pointplace.assays.linkage.genome import Genome


@dataclass(frozen=True, eq=False)
class Linkage:
    pairs: TwoPoint
    conventions: Conventions = Conventions()
    name = "linkage"

    @property
    def origin(self) -> Origin:
        return Origin(unit=self.conventions.unit, kind=self.name, assay=self)

    def problem(self) -> Problem:
        return Problem(*self.conventions.columns(self.pairs), origin=self.origin)

    def without(self, labels: Collection[str]) -> Linkage:
        return replace(self, pairs=self.pairs.without(labels))

    def choose(self, run: Run, power: float | None) -> Settings:
        if power not in (None, 1):
            raise InputError("A linkage map is made with a map function, not a power. Leave out --power.")
        return self._genome().draft(run)

    def model(self, settings: Settings) -> Model:
        return self._genome().model(settings)

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        return self._genome().resampler(model, positions)

    def _genome(self) -> Genome:
        from pointplace.assays.linkage.genome import Genome

        return Genome(self.pairs, self.conventions)
