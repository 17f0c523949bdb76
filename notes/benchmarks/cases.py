"""The benchmark's problems. Other versions of the package import this too, so it uses little of it."""

import csv
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import pointplace
from pointplace.instances.sparse import sparse
from pointplace.instances.uniform import uniform

FIRST_SEED = 1000
"""Lower seeds are for tuning."""


@dataclass(frozen=True)
class Case:
    """A problem, as a description that can be sent to another process.

    `source` is "paper", "uniform", "sparse", "cross" or a file under POINTPLACE_DATA. A file's points and
    rows are shuffled by `seed`, since some files are in the published order. `points` asks for a random
    subset of them, and the options `first` and `every` for a regular one, by their numbers. `known` is the
    cost of some placement.
    """

    source: str
    points: int = 0
    seed: int = FIRST_SEED
    options: dict[str, Any] = field(default_factory=dict)
    power: float = 1.0
    known: float | None = None
    weight_power: int = 1

    def __str__(self) -> str:
        words = [Path(self.source).name.partition(".")[0]]
        words += [f"{key} {value}" for key, value in self.options.items()]
        words += [f"power {self.power:g}"] * (self.power != 1)
        words += [f"weights to the power {self.weight_power}"] * (self.weight_power != 1)
        return ", ".join(words + [f"{self.points} points, seed {self.seed}"] * bool(self.points))

    def subset(self, points: int = 0, seed: int = FIRST_SEED, **options: int) -> "Case":
        return replace(self, points=points, seed=seed, options=options, known=None)

    def problem(self) -> pointplace.Problem:
        if self.source == "uniform":
            return uniform(self.points, self.seed)
        if self.source == "cross":
            return _modelled_cross(self.points, self.seed)
        if family := {"paper": pointplace.generate, "sparse": sparse}.get(self.source):
            return family(self.points, self.seed, **self.options)[0]
        whole = pointplace.read(data_folder() / self.source).with_power(self.power)
        rng, kept = np.random.default_rng(self.seed), np.arange(whole.n_points)
        if self.options:
            in_order = np.argsort([float(label) for label in whole.labels])
            kept = in_order[: self.options.get("first") : self.options.get("every")]
        kept = rng.permutation(kept)[: self.points or None]
        place = np.full(whole.n_points, -1)
        place[kept] = np.arange(len(kept))
        a, b = place[whole.a], place[whole.b]
        rows = rng.permutation(np.flatnonzero((a >= 0) & (b >= 0)))
        labels = tuple(whole.labels[point] for point in kept)
        ends = np.minimum(a, b)[rows], np.maximum(a, b)[rows]
        return pointplace.Problem(
            labels, *ends, whole.distance[rows], whole.weight[rows] ** self.weight_power
        )


def _modelled_cross(markers: int, seed: int) -> pointplace.Problem:
    """A backcross of 300 individuals over 150 cM, with 0.5% wrong calls, as `map` models it."""
    import pandas as pd

    from pointplace.assays.choice import best_model  # Earlier releases lack these two.
    from pointplace.instances import cross

    rng = np.random.default_rng(seed)
    alleles = cross.gametes(rng.uniform(0, 150, markers), 300, rng)
    fraction, typed = cross.two_point(cross.called(alleles, 0.005, 0, rng))
    a, b = np.triu_indices(markers, 1)
    lod = np.maximum(typed * cross.lod_of_one(fraction), 0)
    table = pd.DataFrame({"marker1": a, "marker2": b, "rf": fraction[a, b], "lod": lod[a, b]})
    return best_model(pointplace.read(table, cross="bc"), pointplace.Run()).problem


def data_folder() -> Path:
    return Path(os.environ["POINTPLACE_DATA"])


def known_cases(folder: str = "", most_points: float = np.inf) -> list[Case]:
    """The lines of known_costs.csv, or of that in the folder "large"."""
    with (data_folder() / folder / "known_costs.csv").open(newline="", encoding="utf-8") as file:
        lines = [line for line in csv.DictReader(file) if int(line["points"]) <= most_points]
    return [Case(line["file"], power=float(line["power"]), known=float(line["cost"])) for line in lines]


def known_case(word: str) -> Case:
    """The first line, of either list, whose file has this in its name."""
    return next(case for case in known_cases("large") + known_cases() if word in case.source)
