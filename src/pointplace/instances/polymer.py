"""Simulated chromosomes, as FISH and Hi-C see them. Loci are numbered in their true order."""

import numpy as np

from pointplace.base.arrays import Floats


def traces(
    loci: int,
    count: int,
    seed: int,
    *,
    exponent: float = 0.5,
    blur: float = 0.3,
    missing: float = 0.1,
    even: bool = True,
) -> tuple[Floats, Floats]:
    """The spots in nm, by axis, locus and trace, with NaN for a missing one; and each locus's true position.

    A trace is a fractional Brownian path, whose mean squared distance grows as the separation to the
    `exponent`: 1 for a random walk, and 0.3 to 0.6 in chromatin. Loci one unit apart are 100 nm apart on each
    axis. `blur` is the typical error of a spot as a share of that, and `missing` the typical share of spots
    that are not seen. Both differ between loci, as they do between probes.
    """
    rng = np.random.default_rng(seed)
    positions = np.cumsum(np.ones(loci) if even else rng.exponential(size=loci))
    rise = positions**exponent
    covariance = (rise[:, None] + rise - np.abs(positions[:, None] - positions) ** exponent) / 2
    spots = np.linalg.cholesky(covariance) @ rng.normal(size=(3, loci, count))
    spots += blur * rng.lognormal(0, 0.3, (loci, 1)) * rng.normal(size=spots.shape)
    spots[:, rng.random((loci, count)) < missing * rng.uniform(0, 2, (loci, 1))] = np.nan
    return 100 * spots, positions


def contacts(
    bins: int,
    seed: int,
    *,
    depth: float = 100,
    decay: float = 1,
    compartments: float = 0.4,
    bias: float = 0.3,
) -> Floats:
    """A symmetric matrix of Poisson counts, which fall as the separation to the power −`decay`.

    Neighbours meet about `depth` times. As in Hi-C, bins meet more often within a domain of about ten, and
    within one of two `compartments`; there is a floor of random contacts; each bin's coverage is off by a
    factor whose logarithm has the deviation `bias`; and one bin in fifty has only a tenth of its reads.
    """
    rng = np.random.default_rng(seed)
    index = np.arange(bins)
    rate = np.maximum(np.abs(index[:, None] - index), 1.0) ** -decay + 0.002
    domain = np.cumsum(rng.random(bins) < 0.1)
    rate *= np.where(domain[:, None] == domain, 1, 0.6)
    compartment = (-1.0) ** np.cumsum(rng.random(bins) < 0.08)
    rate *= np.exp(compartments * (np.outer(compartment, compartment) - 1))
    coverage = rng.lognormal(0, bias, bins) * np.where(rng.random(bins) < 0.02, 0.1, 1)
    counts = np.triu(rng.poisson(depth * rate * np.outer(coverage, coverage)), 1)
    return (counts + counts.T).astype(float)
