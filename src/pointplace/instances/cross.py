"""A simulated cross: the calls at the markers of one chromosome, and each pair's two-point estimates."""

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Floats


def gametes(positions: Floats, count: int, rng: np.random.Generator, interference: float = 1.0) -> Floats:
    """The parent's allele, +1 or −1, at each position in cM (rows) in each of `count` meioses (columns).

    Chiasmata follow the gamma model, whose shape is `interference`: 1 is Haldane's model of none, and 2.6 is
    near Kosambi's. A gamete takes part in each chiasma with probability 1/2.
    """
    start = positions.min() - 200  # By the first marker, the process has forgotten that it began.
    span = positions.max() - start
    most = int(span / 50 + 8 * np.sqrt(span / 50)) + 1
    chiasmata = start + rng.gamma(interference, 50 / interference, (count, most)).cumsum(axis=1)
    order = np.argsort(positions)
    next_marker = np.searchsorted(positions[order], chiasmata)
    taken = rng.random((count, most)) < 0.5
    crossovers = np.zeros((len(positions) + 1, count), dtype=np.int64)
    crossovers[0] = rng.integers(2, size=count)
    np.add.at(crossovers, (next_marker[taken], np.nonzero(taken)[0]), 1)
    alleles = np.empty((len(positions), count))
    alleles[order] = 1 - 2 * (crossovers[:-1].cumsum(axis=0) % 2)
    return alleles


def selfed_lines(positions: Floats, count: int, rng: np.random.Generator, generations: int = 12) -> Floats:
    """The alleles of recombinant inbred lines, each selfed from an F1 for so many generations."""
    one, other = np.ones((len(positions), count)), -np.ones((len(positions), count))
    for _ in range(generations):
        one, other = [np.where(gametes(positions, count, rng) > 0, one, other) for _ in range(2)]
    return one


def called(alleles: Floats, wrong: ArrayLike, missing: ArrayLike, rng: np.random.Generator) -> Floats:
    """The calls, with 0 for none. `wrong` and `missing` are rates, one for all markers or one for each."""
    calls = np.where(rng.random(alleles.shape) < np.reshape(wrong, (-1, 1)), -alleles, alleles)
    return np.where(rng.random(alleles.shape) < np.reshape(missing, (-1, 1)), 0.0, calls)


def two_point(calls: Floats) -> tuple[Floats, Floats]:
    """For each pair of markers, the share of the individuals typed at both that differ, and their number."""
    calls = calls.astype(np.float32)  # Its sums of small whole numbers are exact.
    typed = np.abs(calls)
    both, agreement = (typed @ typed.T).astype(float), (calls @ calls.T).astype(float)
    with np.errstate(invalid="ignore"):
        return (both - agreement) / (2 * both), both


def intercross_two_point(genotypes: Floats) -> tuple[Floats, Floats]:
    """Each pair's fraction and LOD in an F2, whose genotypes are −1, 0 or 1, or NaN for no call.

    Only a double heterozygote hides its recombinations, 0 or 2. The EM algorithm shares those out.
    """
    one, both, other = ((genotypes == kind).astype(float) for kind in (-1, 0, 1))
    none, twice = one @ one.T + other @ other.T, one @ other.T + other @ one.T
    once, hidden = both @ (one + other).T + (one + other) @ both.T, both @ both.T
    r = np.full_like(none, 0.25)
    for _ in range(40):
        recombinations = once + 2 * twice + 2 * hidden * r**2 / (r**2 + (1 - r) ** 2)
        r = np.clip(recombinations / (2 * (none + once + twice + hidden)), 1e-12, 1 - 1e-12)
    lod = (2 * none + once) * np.log10(2 - 2 * r) + (2 * twice + once) * np.log10(2 * r)
    return r.round(9), np.maximum(lod + hidden * np.log10(2 * r**2 + 2 * (1 - r) ** 2), 0)


def lod_of_one(fraction: Floats) -> Floats:
    """What one meiosis adds to the LOD of a pair with this fraction, on average."""
    r = np.clip(fraction, 1e-300, 1 - 1e-16)
    return np.asarray(np.log10(2) + r * np.log10(r) + (1 - r) * np.log10(1 - r))


def haldane(fraction: Floats) -> Floats:
    """The distance in cM, if crossovers do not interfere."""
    return np.asarray(-50 * np.log1p(-2 * fraction))


def undo_haldane(distance: Floats) -> Floats:
    return np.asarray(-np.expm1(-distance / 50) / 2)


def kosambi(fraction: Floats) -> Floats:
    """The distance in cM, if a crossover makes another less likely the nearer it is."""
    return np.asarray(50 * np.arctanh(2 * fraction))
