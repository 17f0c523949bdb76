"""One linkage group: the distances and weights whose least-squares map is nearest to the true one.

Three facts shape them.

- Wrong calls at a marker add one amount, its offset, to all its Haldane distances. A rate e adds
  −50·ln(1 − 2e) cM, which is about 100·e. The offsets are estimated, and subtracted.
- A pair's variance follows from its distance, its wrong calls and its missing calls.
- A far pair shares its crossovers with the pairs between its markers, so it adds little to them, and
  it repeats their errors. Its weight falls exponentially with what lies between.

All three need a map. So a rough rule gives a first one, and `refined` improves on it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

from pointplace.base.arrays import Bools, Floats
from pointplace.heuristics.quick_start import Polisher
from pointplace.instances.cross import called, gametes, haldane, lod_of_one, two_point, undo_haldane
from pointplace.model.problem import Problem
from pointplace.model.run import Run

_NEAR = 18.0
"""Up to so many cM, a fraction of 0.15, no pair looks linked by chance."""
_NEIGHBOURS = 10
"""So many of a marker's nearest give the first guess at its offset."""
_ROUNDS = 2
"""Of `refined`. A third changes next to nothing."""
_MEASURED_SHARE = 0.7
"""The distance that sets a pair's variance is this part measured, and the rest that on the map. The measured
one alone favours pairs that are short by chance, which shrinks the map. The map's alone stretches it."""
_FALL = 0.35
"""How fast weights fall along the map. From 0.2 to 0.5 the maps are about as good."""
_MOST_FALL = 1.0
"""Over one gap, however wide, so that the group holds together."""
_FALL_ACROSS = 2.5
"""The most fall for each multiple of its widest gap that a pair spans. Which way the two sides of a wide gap
face is told only by pairs that reach well beyond it, so those are kept even where markers are dense."""
_FARTHEST = 8.0
"""A pair is left out once its weight has fallen by e to this power."""
_NOISE_LEVELS = 2.5
"""A distance under so many standard deviations becomes 0. From 4 on, the order suffers."""
_TRUST_IN_THE_USUAL_OFFSET = 0.3
"""The weight of the usual offset, as a share of what binomial sampling of wrong calls would give it."""
_LIKELY_OFFSET = 1.0
"""In cM. The common offset is pulled toward 0 with this deviation, which matters only for a few markers."""
_MOST_MISSING = 0.3
"""The largest share of missing calls that is inferred. More scatter in the counts has other causes."""
_MOST_INDIVIDUALS = 5_000
"""A larger cross is simulated at this size, which can only make less of its map sure."""
_LEAST_NOISE = 1e-5
"""Keeps a weight finite where no call is wrong or missing. At 1e-4 the order of clean data suffers."""
_LEAST_GROWTH = 0.01
"""Stands in for double crossovers where no call is wrong or missing."""
_OUTLIER = 4.0
"""A marker this many cM from all others, beyond the usual offsets, is looked at by itself."""


@dataclass(frozen=True)
class DraftMap:
    """A map of the group, and each marker's offset. Both are in cM."""

    positions: Floats
    offsets: Floats


@dataclass(frozen=True, eq=False)
class Group:
    """Square matrices, with 0 in both where a pair says nothing. Such pairs leave the markers connected."""

    distance: Floats
    """Haldane's, as measured."""
    meioses: Floats
    """How many informative meioses the pair's fraction rests on."""
    map_function: Callable[[Floats], Floats] = np.asarray
    """From Haldane's distances to those that are to add up along the map."""

    @cached_property
    def typed(self) -> Floats:
        """For each marker a number, such that a pair's meioses are about the product of its markers'."""
        near, typed = self._near, np.sqrt(self.meioses.max(axis=1))
        for _ in range(10):
            typed = np.sqrt(typed * (near * self.meioses).sum(axis=1) / (near @ typed))
        return typed

    @cached_property
    def scatter(self) -> float:
        """How far a near pair's meioses typically are from that product, as a share of it.

        An F2's meioses fall with the distance, which is no scatter, so a line through them is taken out.
        """
        ratios = self.meioses[self._near] / np.outer(self.typed, self.typed)[self._near]
        line = np.column_stack([np.ones(len(ratios)), np.sqrt(np.minimum(self.distance[self._near], 50))])
        rest = ratios - line @ np.linalg.lstsq(line, ratios, rcond=None)[0]
        spare = len(ratios) - 2 * (len(self.typed) + 1)  # Each pair is in the square twice.
        return float(np.sqrt(rest @ rest / spare)) if spare > 0 else 0.0

    @cached_property
    def size_of_cross(self) -> float:
        """The individuals, those without calls included.

        If a share m of the calls is missing, a pair has (1 − m)² of the individuals. Its count then differs
        from the product of its markers' by m·√count, and that tells m.
        """
        counts = self.meioses[self._near]
        missing = min(self.scatter * np.sqrt(counts.mean()), _MOST_MISSING)
        return float(max(self.meioses.max(), counts.mean() / (1 - missing) ** 2))

    @cached_property
    def blur(self) -> Floats:
        """For each marker, the cM by which it is closer to its neighbours than their own distances allow.

        A marker that lacks the calls of its recombinants looks close to all around it. At full weight, one
        such marker can pull a stretch of the map together, or fold it.
        """
        return np.maximum(-_excess_over_triples(np.where(self.measured, self.distance, np.nan)), 0)

    @cached_property
    def _near(self) -> Bools:
        """The near pairs, and as many others as connect the group."""
        return (self.measured & (self.distance < _NEAR)) | self._backbone

    @cached_property
    def measured(self) -> Bools:
        return self.meioses > 0

    @cached_property
    def _backbone(self) -> Bools:
        """The spanning tree of the best-linked pairs. It is always kept, so the group stays in one piece."""
        lod = self.meioses * lod_of_one(undo_haldane(self.distance))
        tree = minimum_spanning_tree(np.where(self.measured, 1 / (1 + lod), 0)).toarray() > 0
        return np.asarray(tree | tree.T)

    def best_draft(self, run: Run) -> DraftMap:
        return self.refined(self._with_outliers_seated(self._first_draft(run)), run)

    def refined(self, draft: DraftMap, run: Run) -> DraftMap:
        """In turn, fit the offsets for the order of the map, and the order for the offsets."""
        for done in range(_ROUNDS):
            if done:
                polisher = Polisher(from_squares(self.corrected(draft.offsets), self.weights(draft)), run)
                polisher.anneal(polisher.polish(draft.positions))
                draft = DraftMap(polisher.positions, draft.offsets)
            draft, _ = self._fitted_in_order(draft, self.weights(draft))
        return draft

    def problem(self, draft: DraftMap) -> Problem:
        """A distance within its noise of 0 says only that the markers are close, so it becomes 0.

        Longer ones shrink less and less, by Breiman's garrote, and one factor then restores the length of the
        map. The order comes out as good as without this, and the proof far sooner, since noise no longer
        pushes close markers apart. A group so short that it would lose half its length is left as it is.
        """
        distance, weights = self.corrected(draft.offsets), self.weights(draft)
        steady, growth = self._noise(draft)
        at_zero = 1e4 * (steady + growth / self.size_of_cross) / np.maximum(self.meioses, 1)
        shrunk = np.maximum(distance - _NOISE_LEVELS**2 * at_zero / np.maximum(distance, 1e-9), 0)
        signed = weights * np.sign(np.subtract.outer(draft.positions, draft.positions))
        factor = cho_factor(_laplacian(weights), overwrite_a=True)
        before, after = (cho_solve(factor, (signed * d).sum(axis=1)).std() for d in (distance, shrunk))
        return from_squares(shrunk * before / after if 2 * after > before else distance, weights)

    def drawn_again(self, truth: DraftMap, interference: float, rng: np.random.Generator) -> Group:
        """A backcross of the same size along this map, with each marker's wrong and missing calls."""
        size = min(max(round(self.size_of_cross), 2), _MOST_INDIVIDUALS)
        alleles = gametes(truth.positions, size, rng, interference)
        missing = 1 - self.typed / np.sqrt(self.size_of_cross)
        fraction, both = two_point(called(alleles, undo_haldane(truth.offsets), missing, rng))
        distance = distance_of(np.nan_to_num(fraction, nan=0.5))
        meioses = np.where(self.measured, np.maximum(both, 0.1), 0.0)
        return replace(self, distance=self.measured * distance, meioses=meioses)

    def corrected(self, offsets: Floats) -> Floats:
        return self.map_function(np.maximum(self.distance - np.add.outer(offsets, offsets), 0))

    def variances(self, draft: DraftMap) -> Floats:
        """Of each corrected distance, in cM², times the pair's meioses."""
        steady, growth = self._noise(draft)
        on_map = np.abs(np.subtract.outer(draft.positions, draft.positions))
        morgans = (_MEASURED_SHARE * self.corrected(draft.offsets) + (1 - _MEASURED_SHARE) * on_map) / 100
        morgans = np.minimum(morgans, 5)
        # The count of crossovers is no noise: it belongs to the map. Only those that cancel in pairs are.
        double_crossovers = np.expm1(4 * morgans) / 4 - morgans
        one_crossover = 1 / self.size_of_cross
        blur = self.meioses * np.add.outer(self.blur**2, self.blur**2)
        return np.asarray(1e4 * (steady + growth * (morgans + one_crossover) + double_crossovers) + blur)

    def weights(self, draft: DraftMap) -> Floats:
        fall = self._fall(draft)
        weights = np.exp(-np.minimum(fall, _FARTHEST)) * self.meioses / self.variances(draft)
        return np.where((fall < _FARTHEST) | self._backbone, weights, 0)

    def _fall(self, draft: DraftMap) -> Floats:
        """By how many powers of e each pair's weight is under 1/variance, for what lies between its markers.

        Along the map, a marker's distances err by a random walk, plus steady noise. The best linear estimate
        then has weights that fall by a fixed multiple of √(gap/reach) over each gap between markers. The
        reach is the distance at which the walk has grown as large as the steady noise.
        """
        x, order = draft.positions, np.argsort(draft.positions)
        gaps, rank = np.diff(x[order], prepend=x.min()), np.argsort(order)
        steady, growth = self._noise(draft)
        reach = 100 * (steady / (growth + _LEAST_GROWTH) + 1 / self.size_of_cross)
        usual_reach = np.median(reach[self.measured])
        from_the_end = np.minimum(_FALL * np.sqrt(gaps / usual_reach), _MOST_FALL).cumsum()[rank]
        fall = np.abs(np.subtract.outer(from_the_end, from_the_end))
        # A noisy marker needs partners from further away. A clean one still has noisy partners.
        fall *= np.minimum(np.sqrt(usual_reach / reach), 1.5)
        widest = np.maximum.accumulate(np.triu(np.tile(gaps, (len(x), 1)), 1), axis=1)
        widest_between = (widest + widest.T)[np.ix_(rank, rank)]
        return np.minimum(fall, _FALL_ACROSS * np.abs(np.subtract.outer(x, x)) / (widest_between + 1e-9))

    def _noise(self, draft: DraftMap) -> tuple[Floats, Floats]:
        """Each pair's variance in one meiosis: the steady part, and what each Morgan of distance adds.

        Let e be the sum of the two markers' rates of wrong calls, and m the share of individuals that the
        pair lacks. The steady part is e·m, from wrong calls that a missing call hides, and e², from two wrong
        calls that cancel. Each Morgan adds 4·e, from wrong calls that cancel a crossover, and m, from hidden
        crossovers. The rates are rough estimates, so e is taken halfway toward twice the median rate.
        """
        rates = draft.offsets / 100
        wrong = np.add.outer(rates, rates) / 2 + np.median(rates)
        missing = 1 - self.meioses / self.size_of_cross
        return wrong * (missing + wrong) + _LEAST_NOISE, 4 * wrong + missing

    def misfit(self, draft: DraftMap, weights: Floats) -> float:
        """How badly the distances add up in the draft's order. Residuals count on the scale of Haldane's."""
        haldanes = np.maximum(self.distance - np.add.outer(draft.offsets, draft.offsets), 0)
        slope = self.map_function(haldanes + 1) - self.map_function(haldanes)
        return self._fitted_in_order(draft, weights / np.maximum(slope, 0.5) ** 2)[1]

    def _fitted_in_order(self, draft: DraftMap, w: Floats) -> tuple[DraftMap, float]:
        """The positions and offsets that fit best together if each pair keeps its direction, and their cost.

        Nothing flanks an end marker, so the data cannot tell its offset from its gap. Each offset is
        therefore pulled toward a common one, c. The cost, a quadratic in the positions x, offsets u and c, is

            Σ w·(±(x_i − x_j) + u_i + u_j − d)² + Σ pull·(u_i − c)² + (c / _LIKELY_OFFSET)².

        A marker whose offset is far from the others' is pulled less, so that a bad marker keeps its own.
        """
        x, n = draft.positions, self.size_of_cross
        both = np.add.outer(draft.offsets, draft.offsets)
        distance = self.corrected(draft.offsets) + np.minimum(both, self.distance)
        usual = float(np.median(draft.offsets))
        # The variance of the count of wrong calls at a marker, plus a tenth of a call, in cM².
        sampling = (n * usual / 100 + 0.1) * (100 / n) ** 2
        pull = _TRUST_IN_THE_USUAL_OFFSET / (sampling + (draft.offsets - usual) ** 2 / 10)
        signed = w * np.sign(np.subtract.outer(x, x))
        mixed = np.diag(signed.sum(axis=1)) + signed
        normal = np.block([[_laplacian(w), mixed], [mixed.T, np.diag(w.sum(axis=1) + pull) + w]])
        from_data = np.append((signed * distance).sum(axis=1), (w * distance).sum(axis=1))
        from_common = np.append(np.zeros(len(x)), pull)
        factor = cho_factor(normal, overwrite_a=True)
        without_common, change = cho_solve(factor, from_data), cho_solve(factor, from_common)
        # The cost is a parabola in the common offset, which cannot be negative.
        curvature = pull.sum() + _LIKELY_OFFSET**-2 - from_common @ change
        common = max(0.0, from_common @ without_common / curvature)
        cost = np.sum(w * distance**2) / 2 - from_data @ without_common - curvature * common**2
        positions, offsets = np.split(without_common + common * change, 2)
        return DraftMap(positions, np.maximum(offsets, 0)), float(cost)

    def _first_draft(self, run: Run) -> DraftMap:
        """A map from all pairs, with weights of LOD⁴.

        Far pairs that look linked by chance can make a folded map the cheaper one. So each distance is first
        raised to the length of its shortest chain of near pairs.
        """
        distance = np.maximum(self.distance, shortest_path(np.where(self._near, self.distance + 1e-6, 0)))
        lod = self.meioses * lod_of_one(undo_haldane(np.minimum(distance, 150)))
        offsets = np.maximum(_excess_over_triples(distance), 0)
        offsets = np.minimum(offsets, 3 * np.median(offsets))  # Nothing flanks an end, so it has too much.
        corrected = np.maximum(distance - np.add.outer(offsets, offsets), 0)
        return DraftMap(Polisher(from_squares(corrected, (lod / lod.max()) ** 4), run).quick_start(), offsets)

    def _with_outliers_seated(self, draft: DraftMap) -> DraftMap:
        """Find each very bad marker its place and offset. The first draft has pushed it aside.

        Seen from a marker, the others' distances form a V, whose tip is at its place and as high as its
        offset. If the tip is at an end of the map, the marker may as well lie beyond that end, and it is left
        there.
        """
        x, offsets = draft.positions.copy(), draft.offsets.copy()
        nearest = np.where(self.measured, self.corrected(offsets), np.inf).min(axis=1)
        far = _OUTLIER + np.median(offsets)
        for marker in np.flatnonzero(nearest > far):
            others = self.measured[marker] & (nearest <= max(far, nearest[marker] / 2))
            if others.sum() < _NEIGHBOURS:
                continue
            places, seen = x[others], (self.distance[marker] - offsets)[others]
            w = self.meioses[marker, others] * lod_of_one(undo_haldane(np.maximum(seen, 0))) ** 2
            tips = np.linspace(places.min(), places.max(), 300)
            rest = seen - np.abs(np.subtract.outer(tips, places))
            heights = np.maximum(rest @ w / w.sum(), 0)
            best = np.argmin((rest - heights[:, None]) ** 2 @ w)
            if min(tips[best] - tips[0], tips[-1] - tips[best]) > heights[best] / 4:
                x[marker], offsets[marker] = tips[best], heights[best]
        return DraftMap(x, offsets)


def _excess_over_triples(distance: Floats) -> Floats:
    """If j and k flank i, its offset is (d_ij + d_ik − d_jk)/2. If they do not, that is too much.

    So the lower quartile over the pairs of its nearest markers is taken. NaN is a pair that was not measured.
    """
    count = min(_NEIGHBOURS, len(distance) - 1)
    if count < _NEIGHBOURS / 2:
        return np.zeros(len(distance))
    nearest = np.argsort(distance + np.diag(np.full(len(distance), np.nan)), axis=1, kind="stable")
    j, k = (nearest[:, end] for end in np.triu_indices(count, 1))
    i = np.arange(len(distance))[:, None]
    excess = (distance[i, j] + distance[i, k] - distance[j, k]) / 2
    return np.asarray(np.quantile(np.nan_to_num(excess), 0.25, axis=1))


def distance_of(fraction: Floats) -> Floats:
    """Haldane's, which is finite even for a fraction of 0.5 or more."""
    return haldane(np.minimum(fraction, 0.499))


def _laplacian(weights: Floats) -> Floats:
    """The normal equations of the positions, with the best-tied marker held at 0."""
    degrees = weights.sum(axis=1) * (1 + 1e-13)  # Rounding must not make them singular.
    degrees[np.argmax(degrees)] *= 2
    return np.diag(degrees) - weights


def from_squares(distance: Floats, weights: Floats) -> Problem:
    a, b = np.nonzero(np.triu(weights, 1))
    return Problem(tuple(map(str, range(len(distance)))), a, b, distance[a, b], weights[a, b])
