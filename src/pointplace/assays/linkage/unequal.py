"""A linkage group whose pairs differ greatly in what they tell, as in polyploids or with dominant markers.

There a pair's noise depends on the two markers' dosages and phase, which a file of fractions does not give.
Near pairs then no longer make far ones needless, and steep weights fold the map. So all pairs are kept as
they are, with the LOD² weights of Preedy and Hackett (2016).
"""

from dataclasses import dataclass, replace

import numpy as np

from pointplace.assays.linkage.group import DraftMap, Group, distance_of, from_squares
from pointplace.base.arrays import Floats
from pointplace.heuristics.quick_start import quick_start
from pointplace.instances.cross import lod_of_one, undo_haldane
from pointplace.model.problem import Problem
from pointplace.model.run import Run

UNEQUAL = 0.3
"""From this `Group.scatter` on. Missing calls and an F2 give under 0.1, and tetraploid potatoes about 1."""


@dataclass(frozen=True, eq=False)
class UnequalGroup(Group):
    def best_draft(self, run: Run) -> DraftMap:
        none = np.zeros(len(self.distance))
        return DraftMap(quick_start(self.problem(DraftMap(none, none)), run), none)

    def refined(self, draft: DraftMap, run: Run) -> DraftMap:
        return draft

    def problem(self, draft: DraftMap) -> Problem:
        return from_squares(self.map_function(self.distance), self.weights(draft))

    def weights(self, draft: DraftMap) -> Floats:
        return np.asarray((self.meioses * lod_of_one(undo_haldane(self.distance))) ** 2)

    def drawn_again(self, truth: DraftMap, interference: float, rng: np.random.Generator) -> Group:
        """A simulated backcross has too little noise, so each pair's own residual is added, either way."""
        simulated = super().drawn_again(truth, interference, rng).distance
        on_map = undo_haldane(np.abs(np.subtract.outer(truth.positions, truth.positions)))
        sides = np.triu(rng.choice([-1, 1], on_map.shape), 1)
        fraction = undo_haldane(simulated) + (sides + sides.T) * (undo_haldane(self.distance) - on_map)
        return replace(self, distance=self.measured * distance_of(np.abs(fraction)))
