"""The reading options that say what a file's fractions mean, and the problem that `solve` makes with them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pointplace.assays.linkage.pairs import TwoPoint
from pointplace.base.arrays import Floats
from pointplace.instances.cross import haldane, kosambi
from pointplace.model.measurements import Columns

LARGEST_FRACTION = 0.499999
MAP_FUNCTIONS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "haldane": ("Haldane cM", haldane),
    "kosambi": ("Kosambi cM", kosambi),
    "none": ("no map function", lambda r: r),
}
WEIGHTS = {"lod2": ("LOD² weights", 2), "lod": ("LOD weights", 1), "unit": ("unit weights", 0)}
INBRED = {"riself": "selfed", "risib": "sib-mated"}


@dataclass(frozen=True)
class Conventions:
    cross: str | None = None
    map_function: str | None = None
    weights: str | None = None
    min_lod: float | None = None
    max_rf: float | None = None

    @property
    def grouped(self) -> bool:
        """Whether the user has set the limits for a link."""
        return self.min_lod is not None or self.max_rf is not None

    @property
    def unit(self) -> str:
        return "" if self.map_function == "none" else "cM"

    @property
    def expansion(self) -> int:
        """Between close markers, an individual carries so many times the crossovers of one meiosis."""
        return {"riself": 2, "risib": 4}.get(self.cross or "", 1)

    def of_one_meiosis(self, pairs: TwoPoint) -> TwoPoint:
        """For inbred lines the file has R, the share of lines that differ (Haldane and Waddington, 1931)."""
        if self.cross not in INBRED:
            return pairs
        share = np.minimum(pairs.fraction, 0.5)
        fraction = share / (2 - 2 * share if self.cross == "riself" else 4 - 6 * share)
        return replace(pairs, fraction=np.where(pairs.fraction > 0.5, pairs.fraction, fraction))

    def weight(self, pairs: TwoPoint) -> Floats:
        if pairs.lod is None or self.weights == "unit":
            return np.ones(len(pairs.a))
        with np.errstate(over="ignore"):
            return pairs.lod ** WEIGHTS[self.weights or "lod2"][1]

    def columns(self, given: TwoPoint) -> Columns:
        """Each fraction through the map function. Pairs between the user's groups are left out."""
        pairs = self.of_one_meiosis(given)
        _, map_function = MAP_FUNCTIONS[self.map_function or "haldane"]
        distance = map_function(np.minimum(pairs.fraction, LARGEST_FRACTION)) + 0.0  # This turns −0 into 0.
        if self.grouped:
            group = pairs.groups(self.min_lod, self.max_rf)
            distance[group[pairs.a] != group[pairs.b]] = np.nan
        return Columns(pairs.labels, pairs.a, pairs.b, distance, self.weight(pairs))
