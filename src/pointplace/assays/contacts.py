"""Contact counts, as Hi-C gives them: the nearer two bins, the more often they meet."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from pointplace.assays.assay import Model, PairValues, Resampler, Settings
from pointplace.assays.chains import Counts, chain_distances
from pointplace.assays.settings import checked_power, positive, repeatable, short
from pointplace.assays.subset import leave_out
from pointplace.assays.trial import MAP_LENGTH, longest_group, trial_map
from pointplace.base.arrays import Floats, Ints
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.model.blocks import components
from pointplace.model.problem import Origin, Problem
from pointplace.model.run import Run

_EXPONENTS = (2, 1.5, 3, 1, 1 / 3)
"""Those of the counts that are tried, the likeliest first in case time runs out."""
_AS_GOOD = 1.003
_STRAIGHT = 0.1
"""Of the trials within that factor of the least spread, the lowest power whose misfit is under this is taken,
since it distorts the gaps least. If there is none, the one with the least misfit is."""
_NEARLY_AS_GOOD = 1.03
"""A trial within this factor of the least spread may be the right one, so the copies use it too."""
_AGREEMENT = 0.85
"""Kendall's tau with such a trial's order, under which the order is called doubtful."""
_ENOUGH_READS = 10
"""With fewer between neighbours, most simulated maps are wrong in part."""
_FEW_READS = 0.1
"""A bin with under this share of the median bin's reads is doubtful."""
_SCATTER = 0.2
"""The deviation of the logarithm of a count, beyond counting noise, that the copies give each pair."""
_MOST_READS = 1e15
"""NumPy draws from no Poisson distribution with a far higher rate."""


@dataclass(frozen=True)
class _TrialMap:
    power: float
    balanced: bool
    x: Floats
    spread: float
    misfit: float


@dataclass(frozen=True)
class Contacts:
    """The counts of an experiment. A pair that has no row has a count of 0."""

    given: Problem
    """A row for each pair that met, whose distance is count^(−exponent). `power` applies to that distance."""
    exponent: float
    name = "contacts"

    def problem(self) -> Problem:
        return replace(self.given, origin=replace(self.given.origin, kind=self.name, assay=self))

    def without(self, labels: Collection[str]) -> Contacts:
        return replace(self, given=leave_out(self.given, labels)[0])

    def choose(self, run: Run, power: float | None) -> Settings:
        """Tries powers, with and without balancing, and keeps the order that the counts favour."""
        powers = [short(exponent / self.exponent) for exponent in _EXPONENTS]
        trials = self._trials(powers if power is None else [checked_power(power)], run)
        least = min(trial.spread for trial in trials)
        good = [trial for trial in trials if trial.spread <= _AS_GOOD * least]
        best = min(good, key=lambda t: (max(t.misfit, _STRAIGHT), t.power, t.spread, t.balanced))
        plausible = [trial for trial in trials if trial.spread <= _NEARLY_AS_GOOD * least]
        return {
            "power": best.power,
            "balanced": best.balanced,
            "scale": short(longest_group(self.given, best.x) / MAP_LENGTH),
            "chosen": power is None,
            "plausible": [[trial.power, trial.balanced] for trial in plausible],
            "agreement": round(min(self._agreement(best.x, trial.x) for trial in plausible), 2),
        }

    def model(self, settings: Settings) -> Model:
        counts, agreement = self._counts, settings.get("agreement")
        if not isinstance(settings.get("balanced"), bool):
            raise InputError("The settings of the map do not say whether the counts were balanced.")
        power, scale = positive(settings, "power"), positive(settings, "scale")
        problem = self._chained(counts, power, settings["balanced"], scale)
        lowered = "" if counts.reads is None else "taken at the low end of their 95% intervals, and "
        balanced = "balanced to give each bin the same sum" if settings["balanced"] else "not balanced"
        why = "which of those tried keeps contacts closest" if settings.get("chosen") else "as --power asks"
        unweighted = "" if (self.given.weight == 1).all() else " The file's weights were not used."
        steps = (
            f"The counts were {lowered}{balanced}.{unweighted}",
            "Each bin's strongest contacts became links, stronger where the two bins share partners. A "
            f"link's length is its strength to the power −{power * self.exponent:.2g}, {why}.",
            "The distance of a pair is its shortest chain of links, since far counts say little.",
            f"Positions are relative, and have no unit: the map is about {MAP_LENGTH} long. A wide gap means "
            "few contacts across it, and not always much sequence.",
        )
        warnings: tuple[str, ...] = ()
        if counts.reads is not None and (depth := _depth(counts, counts.reads)) < _ENOUGH_READS:
            warnings = (
                f"The order is doubtful: a typical bin has only {counted(int(depth), 'read')} with its "
                "strongest partner. Pool the bins into wider ones.",
            )
        elif isinstance(agreement, float) and agreement < _AGREEMENT:
            warnings = (
                "The order is doubtful: another one fits the counts nearly as well, and agrees with it only "
                f"to a Kendall's tau of {agreement:.2f}. A stretch may be reversed or misplaced, most likely "
                "at a wide gap or a bin with few reads. Trust the framework only.",
            )
        data = PairValues("contacts", counts.a, counts.b, counts.value, high_is_near=True)
        return Model(self.name, problem, settings, steps, data, self._doubtful(), warnings)

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        """Counting noise alone would call the chromosome's loops sure, so a copy varies more than that."""
        counts, plausible = self._counts, model.settings["plausible"]
        if not len(counts.a):
            raise InputError("No pair has any contacts.")
        # Where no count is 0, each is at least one read. To take the least as just one overstates the noise.
        reads = counts.value / counts.value.min() if counts.reads is None else counts.reads

        def draw(rng: np.random.Generator) -> Problem:
            rate = reads * rng.lognormal(0, _SCATTER, len(reads))
            drawn = rng.poisson(np.minimum(rate, _MOST_READS)).astype(float)
            met, value = drawn > 0, counts.value * drawn / np.minimum(reads, _MOST_READS)
            copy = Counts(counts.n, counts.a[met], counts.b[met], value[met], None)
            if counts.reads is not None:
                copy = replace(copy, reads=drawn[met])
            problem = self._chained(copy, *plausible[rng.integers(len(plausible))])
            # The map's length is arbitrary, so it must not widen the intervals.
            stretch = model.problem.distance[met].sum() / (problem.distance.sum() or 1)
            return replace(problem, distance=problem.distance * stretch)

        said = "the reads were drawn again, with added scatter"
        if counts.reads is None:
            said += ", taking the least contact as one read"
        if len(plausible) > 1:
            said += f", and modelled in one of the {len(plausible)} ways that fit about equally well"
        return Resampler("counts", said, draw)

    @cached_property
    def _counts(self) -> Counts:
        """A pair that is listed several times, as in both directions, has the mean of its counts."""
        given, n = self.given, self.given.n_points
        keys = np.minimum(given.a, given.b) * n + np.maximum(given.a, given.b)
        keys, pair, times = np.unique(keys, return_inverse=True, return_counts=True)
        each = repeatable(given.distance ** (-1 / self.exponent))
        counts = Counts(n, keys // n, keys % n, np.bincount(pair, each, len(keys)) / times, None)
        return replace(counts, reads=counts.value if (each == each.round()).all() else _reads_behind(counts))

    def _trials(self, powers: list[float], run: Run) -> list[_TrialMap]:
        """Those that finish before the run stops, and the first in any case."""
        trials: list[_TrialMap] = []
        for power, balanced in product(powers, (True, False)):
            if trials and run.should_stop():
                break
            try:
                problem = self._chained(self._counts, power, balanced)
            except InputError:  # The power takes these counts out of range.
                continue
            x = trial_map(problem, run)
            misfit = (problem.cost(x) / (problem.sum_of_squares or 1)) ** 0.5
            if not (trials and run.should_stop()):
                trials.append(_TrialMap(power, balanced, x, self._spread(x), misfit))
        if not trials:
            raise InputError(f"power {min(powers):g} takes the contacts out of range. Give a lower --power.")
        return trials

    def _chained(self, counts: Counts, power: float, balanced: bool, scale: float = 1) -> Problem:
        distance: Floats = np.empty(0)
        weight = distance
        if len(counts.a):
            with np.errstate(all="ignore"):
                distance, weight = chain_distances(counts, power * self.exponent, balanced)
                distance = distance / scale
        if not np.isfinite(distance).all():
            raise InputError(f"power {power:g} takes the contacts out of range. Use a lower one.")
        columns = counts.a, counts.b, repeatable(distance), repeatable(weight)
        return Problem(self.given.labels, *columns, origin=Origin(kind=self.name))

    @cached_property
    def _groups(self) -> list[Ints]:
        return components(self.given)

    def _spread(self, x: Floats) -> float:
        order = np.concatenate([points[np.argsort(x[points], kind="stable")] for points in self._groups])
        return self._counts.spread(np.argsort(order)) if self.given.n_measurements else 0.0

    def _agreement(self, x: Floats, other: Floats) -> float:
        """Kendall's tau of two maps, as the mean over the bins of that in their group."""
        from scipy.stats import kendalltau

        taus = [kendalltau(x[own], other[own]).statistic if len(own) > 2 else 1 for own in self._groups]
        return float(np.average(np.abs(np.nan_to_num(taus, nan=1)), weights=list(map(len, self._groups))))

    def _doubtful(self) -> dict[str, str]:
        counts = self._counts
        if counts.reads is None:
            return {}
        coverage = counts.sum_by_bin(counts.reads)
        few = np.flatnonzero(coverage < _FEW_READS * np.median(coverage))
        return {self.given.labels[i]: "under a tenth of the reads of the median bin" for i in few}


def _depth(counts: Counts, reads: Floats) -> float:
    """The reads between the median bin and its strongest partner."""
    most = counts.max_by_bin(reads)
    return float(np.median(most[most > 0])) if len(reads) else 0.0


def _reads_behind(counts: Counts) -> Floats | None:
    """The reads behind a normalised matrix, in which one read of bins i and j is worth f_i·f_j.

    A bin that missed some bins altogether met others just once, so its least value is about one read. Bins
    that met all the others are covered at least as well as the best of the rest.
    """
    partners = counts.sum_by_bin(np.ones(len(counts.a)))
    met = partners > 0
    has_zeros = met & (partners < met.sum() - 1)
    if not has_zeros.any():
        return None
    least = -counts.max_by_bin(-counts.value)
    one_read = np.where(has_zeros, least, least.min())
    return np.maximum(counts.value * np.median(one_read[met]) / (one_read[counts.a] * one_read[counts.b]), 1)
