"""`map`'s model of a whole cross: its markers put into groups, each group modelled, and the account of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pointplace.assays.assay import Model, PairValues, Resampler, Settings
from pointplace.assays.linkage.conventions import (
    INBRED,
    LARGEST_FRACTION,
    MAP_FUNCTIONS,
    WEIGHTS,
    Conventions,
)
from pointplace.assays.linkage.group import DraftMap, Group, distance_of
from pointplace.assays.linkage.pairs import USUAL_FRACTION, TwoPoint
from pointplace.assays.linkage.unequal import UNEQUAL, UnequalGroup
from pointplace.assays.settings import is_finite, repeatable
from pointplace.base.arrays import Floats, Ints
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.instances.cross import haldane, kosambi, lod_of_one, undo_haldane
from pointplace.model.problem import Origin, Problem
from pointplace.model.run import Run

_ASSUMED_MEIOSES = 100.0
"""For the weights, where no LODs tell the size of the cross."""
_TELLING = 0.4
"""From this fraction on, a rounded LOD is too near 0 to tell how many meioses it rests on."""
_KOSAMBIS_SHAPE = 2.6
"""The interference of the gamma model that comes nearest to Kosambi's map function."""
_MOST_WRONG_CALLS = 0.49
_MANY_WRONG_CALLS = 0.05
"""A marker is doubtful from this rate on, if that is also three times the usual one."""
_LONELY_END = 15.0
"""An end marker is doubtful from a gap of so many cM on, if that is also ten times the mean gap."""


class Genome:
    """The groups are modelled as backcrosses. For inbred lines, that is on a map so many times as long."""

    def __init__(self, given: TwoPoint, conventions: Conventions) -> None:
        self._conventions, self._labels = conventions, given.labels
        self._switched = given.switched()
        given = given.switched_back(self._switched)
        meioses = _meioses(given)
        self._pairs = conventions.of_one_meiosis(given)
        informative = replace(self._pairs, fraction=np.where(meioses > 0, self._pairs.fraction, np.nan))
        self._limits = _limits_for_a_link(informative, conventions)
        self._group_of = informative.groups(*self._limits)
        firsts, sizes = np.unique(self._group_of, return_counts=True)
        self._members = [np.flatnonzero(self._group_of == first) for first in firsts[sizes > 1]]
        self._alone = firsts[sizes == 1]
        distance = conventions.expansion * distance_of(self._pairs.fraction)
        self._groups = [
            Group(self._square(markers, distance, meioses), self._square(markers, meioses, meioses))
            for markers in self._members
        ]
        # A group of few markers cannot tell, so it follows the others.
        sizes = np.array([len(markers) for markers in self._members])
        self._unequal = sizes**2 @ [group.scatter for group in self._groups] > UNEQUAL * (sizes @ sizes)
        if self._unequal:
            self._groups = [UnequalGroup(group.distance, group.meioses) for group in self._groups]
        self._meioses = meioses

    def draft(self, run: Run) -> Settings:
        """The settings: the map function, a draft of the map in cM, and each marker's rate of wrong calls."""
        drafts = {"haldane": [group.best_draft(run) for group in self._groups]}
        function = self._conventions.map_function or ("haldane" if self._unequal else None)
        if function in (None, "kosambi"):
            starts = zip(self._with("kosambi"), drafts["haldane"], strict=True)
            drafts["kosambi"] = [group.refined(draft, run) for group, draft in starts]
        if function is None:
            weights = list(map(Group.weights, self._with("kosambi"), drafts["kosambi"]))
            function = min(
                drafts, key=lambda name: sum(map(Group.misfit, self._with(name), drafts[name], weights))
            )
        positions, wrong = np.zeros((2, len(self._labels)))
        for markers, draft in zip(self._members, drafts.get(function, drafts["haldane"]), strict=True):
            positions[markers] = (draft.positions - draft.positions.min()) / self._conventions.expansion
            wrong[markers] = np.minimum(undo_haldane(draft.offsets), _MOST_WRONG_CALLS)
        return {
            "map_function": function,
            "draft": dict(zip(self._labels, positions.round(4).tolist(), strict=True)),
            "wrong_calls": dict(zip(self._labels, wrong.round(6).tolist(), strict=True)),
        }

    def model(self, settings: Settings) -> Model:
        function, positions, wrong = self._checked(settings)
        problem = self._problem(zip(self._with(function), self._drafts(positions, wrong), strict=True))
        pairs = self._pairs
        known = ~np.isnan(pairs.fraction) & (pairs.a != pairs.b)
        data = PairValues("recombination fraction", pairs.a[known], pairs.b[known], pairs.fraction[known])
        steps = tuple(self._steps(problem, wrong, function))
        return Model("linkage", problem, settings, steps, data, self._doubtful(positions, wrong))

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        if self._pairs.lod is None:
            raise InputError("Fractions alone do not tell the size of the cross. Give their LODs too.")
        if not self._groups:
            raise InputError("No two markers are linked.")
        function, _, wrong = self._checked(model.settings)
        in_cm = 100 if function == "none" else 1
        truths = self._drafts(in_cm * positions, wrong)
        # The crossovers of inbred lines come from several meioses, and so hardly interfere.
        interferes = function == "kosambi" and self._conventions.expansion == 1
        groups = self._with("kosambi" if interferes else "haldane")
        shape = _KOSAMBIS_SHAPE if interferes else 1.0

        def draw(rng: np.random.Generator) -> Problem:
            run, modelled = Run(seed=int(rng.integers(2**31))), []
            for group, truth in zip(groups, truths, strict=True):
                copy = group.drawn_again(truth, shape, rng)
                modelled.append((copy, copy.refined(truth, run)))
            return self._problem(modelled)

        noise = "each pair's own residual" if self._unequal else "each marker's wrong and missing calls"
        description = f"a cross of the same size was simulated along the map, with {noise}"
        one_crossover = 100 / in_cm / self._conventions.expansion / max(g.size_of_cross for g in groups)
        return Resampler("cross", description, draw, resolution=one_crossover / 100)

    def _with(self, function: str) -> list[Group]:
        """The groups with this map function. Plain fractions do not add up, so they are put in at the end."""
        if function != "kosambi":
            return self._groups
        expansion = self._conventions.expansion

        def from_haldane(distance: Floats) -> Floats:
            return expansion * kosambi(np.minimum(undo_haldane(distance / expansion), LARGEST_FRACTION))

        return [replace(group, map_function=from_haldane) for group in self._groups]

    def _checked(self, settings: Settings) -> tuple[str, Floats, Floats]:
        function = self._conventions.map_function or settings.get("map_function")
        if not isinstance(function, str) or function not in MAP_FUNCTIONS:
            raise InputError(f"The record of how `map` modelled the data has the map function {function!r}.")
        positions = self._by_marker(settings, "draft", 1e6)
        return function, positions, self._by_marker(settings, "wrong_calls", _MOST_WRONG_CALLS)

    def _square(self, markers: Ints, values: Floats, meioses: Floats) -> Floats:
        """The rows' values as a symmetric matrix. A pair that is listed more than once gets their mean."""
        pairs, n = self._pairs, len(markers)
        rows = (
            (self._group_of[pairs.a] == markers[0]) & (self._group_of[pairs.b] == markers[0]) & (meioses > 0)
        )
        cells = np.searchsorted(markers, pairs.a[rows]) * n + np.searchsorted(markers, pairs.b[rows])
        total, count = (np.bincount(cells, each, n * n).reshape(n, n) for each in (values[rows], None))
        return np.asarray((total + total.T) / np.maximum(count + count.T, 1))

    def _by_marker(self, settings: Settings, name: str, most: float) -> Floats:
        given = settings.get(name)
        if not isinstance(given, Mapping) or given.keys() != set(self._labels):
            raise InputError(
                "`map` modelled other markers than these. Give the file and the flags that it had."
            )
        if not all(is_finite(value) and 0 <= value <= most for value in given.values()):
            raise InputError(f"The record of how `map` modelled the data has impossible numbers in {name!r}.")
        return np.array([given[label] for label in self._labels], dtype=float)

    def _drafts(self, positions: Floats, wrong: Floats) -> list[DraftMap]:
        expansion = self._conventions.expansion
        return [
            DraftMap(expansion * positions[markers], haldane(wrong[markers])) for markers in self._members
        ]

    def _problem(self, modelled: Iterable[tuple[Group, DraftMap]]) -> Problem:
        conventions, none = self._conventions, np.zeros(0, dtype=np.int64)
        columns: list[tuple[Ints, Ints, Floats, Floats]] = [(none, none, np.zeros(0), np.zeros(0))]
        for markers, (group, draft) in zip(self._members, modelled, strict=True):
            own = group.problem(draft)
            distance: Floats = own.distance / conventions.expansion
            if conventions.map_function == "none":
                distance = undo_haldane(distance)
            weight = own.weight
            if conventions.weights:
                weight = self._square(markers, conventions.weight(self._pairs), self._meioses)[own.a, own.b]
            columns.append((markers[own.a], markers[own.b], distance, weight))
        a, b, distance, weight = map(np.concatenate, zip(*columns, strict=True))
        origin = Origin(unit=conventions.unit, kind="linkage")
        # A small distance is a difference of large ones, so its last digits differ between machines.
        return Problem(self._labels, a, b, distance.round(7), repeatable(weight), origin=origin)

    def _steps(self, problem: Problem, wrong: Floats, function: str) -> Iterator[str]:
        conventions, (min_lod, max_rf) = self._conventions, self._limits
        if self._switched.any():
            yield f"The alleles of {counted(int(self._switched.sum()), 'marker')} were switched back."
        if conventions.cross in INBRED:
            bred = INBRED[conventions.cross]
            yield f"The fractions of {bred} inbred lines were turned into those of one meiosis."
        if len(self._members) + len(self._alone) > 1:
            limits = [f"a LOD over {min_lod:g}"] if min_lod is not None else []
            limits += [f"a fraction of at most {0.5 if max_rf is None else max_rf:g}"]
            alone = f", and left {counted(len(self._alone), 'marker')} unlinked" if len(self._alone) else ""
            yield (
                f"Links with {' and '.join(limits)} made {counted(len(self._members), 'linkage group')}"
                f"{alone}. --min-lod and --max-rf set these limits."
            )
        if not self._groups:
            return
        if self._unequal:
            yield (
                "The pairs differ greatly in what they tell, as in a polyploid or with dominant markers. "
                f"So all were kept as measured ({MAP_FUNCTIONS[function][0]}), with "
                f"{WEIGHTS[conventions.weights or 'lod2'][0]}."
            )
            return
        yield (
            f"Wrong calls, about {np.mean(wrong):.2%} of all, were estimated for each marker and taken out "
            "of its distances."
        )
        if conventions.map_function is None:
            other = "Kosambi's" if function == "haldane" else "Haldane's"
            yield f"Distances are in {MAP_FUNCTIONS[function][0]}, which add up better here than {other}."
        weights = "weights that fall steeply with distance"
        if conventions.weights:
            weights = f"{WEIGHTS[conventions.weights][0]}, as --weights asks"
        yield (
            f"Far pairs add little to near ones, so the {counted(problem.n_measurements, 'pair')} nearest "
            f"on a first map were kept, with {weights}. Distances within their noise of 0 were set to 0."
        )

    def _doubtful(self, positions: Floats, wrong: Floats) -> dict[str, str]:
        reasons: list[tuple[Any, str]] = [
            (self._switched, "alleles switched, which the map has corrected"),
            (self._alone, "linked to no marker"),
        ]
        for markers in self._members:
            many = wrong[markers] >= max(_MANY_WRONG_CALLS, 3 * float(np.median(wrong[markers])))
            for marker in markers[many]:
                reasons.append(
                    ([marker], f"about {round(20 * wrong[marker]) / 20:.0%} of the calls are wrong")
                )
            order = markers[np.argsort(positions[markers])]
            gaps = np.diff(positions[order])
            lonely = gaps[[0, -1]] >= max(_LONELY_END, 10 * gaps.mean())
            reasons.append(
                (order[[0, -1]][lonely], "far beyond the end, where many wrong calls would put it too")
            )
        doubtful: dict[str, str] = {}
        for which, reason in reasons:
            for label in np.array(self._labels, dtype=object)[which]:
                doubtful[label] = f"{doubtful[label]}; {reason}" if label in doubtful else reason
        return doubtful


def _meioses(pairs: TwoPoint) -> Floats:
    """How many each row rests on: its LOD over that of one meiosis. It is 0 for a row that says nothing."""
    given = ~np.isnan(pairs.fraction) & (pairs.a != pairs.b)
    if pairs.lod is None:
        return _ASSUMED_MEIOSES * given
    telling = given & (pairs.fraction < _TELLING) & (pairs.lod > 0)
    meioses = np.zeros(len(given))
    meioses[telling] = pairs.lod[telling] / lod_of_one(pairs.fraction[telling])
    ends, twice = np.append(pairs.a[telling], pairs.b[telling]), np.tile(meioses[telling], 2)
    usual = np.bincount(ends, twice, len(pairs.labels)) / np.maximum(
        np.bincount(ends, None, len(pairs.labels)), 1
    )
    far = given & (pairs.fraction >= _TELLING)
    meioses[far] = np.maximum(np.minimum(usual[pairs.a[far]], usual[pairs.b[far]]), 1)
    # One mistyped LOD must not set the size of the cross.
    return np.minimum(meioses, np.quantile(twice, 0.99)) if len(twice) else meioses


def _limits_for_a_link(pairs: TwoPoint, conventions: Conventions) -> tuple[float | None, float | None]:
    if conventions.grouped:
        return conventions.min_lod, conventions.max_rf
    if pairs.lod is None:
        return pairs.limits_for_a_whole_genome() or (None, None)
    return pairs.significant_lod(), USUAL_FRACTION
