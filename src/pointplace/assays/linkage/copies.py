"""Another cross like the one measured, simulated along its map. Its genotypes are not needed."""

from dataclasses import dataclass, replace

import numpy as np

from pointplace.assays.linkage.group import Draft, Group
from pointplace.instances.cross import called, gametes, haldane, two_point, undo_haldane
from pointplace.model.run import Run

_MOST_INDIVIDUALS = 5_000
"""A larger cross is simulated at this size, which can only make less of its map sure."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """A backcross with the group's size, and with each marker's wrong and missing calls."""

    group: Group
    truth: Draft
    interference: float

    def draw(self, rng: np.random.Generator) -> tuple[Group, Draft]:
        """A copy of the group, with the draft that `map` would make of it."""
        size = min(max(round(self.group.size_of_cross), 2), _MOST_INDIVIDUALS)
        alleles = gametes(self.truth.positions, size, rng, self.interference)
        missing = 1 - self.group.typed / np.sqrt(self.group.size_of_cross)
        fraction, both = two_point(called(alleles, undo_haldane(self.truth.offsets), missing, rng))
        distance = haldane(np.minimum(np.nan_to_num(fraction, nan=0.5), 0.499))
        measured = self.group.measured
        copy = replace(self.group, distance=distance * measured, meioses=np.maximum(both, 0.1) * measured)
        return copy, copy.refined(self.truth, Run(seed=int(rng.integers(2**31))))
