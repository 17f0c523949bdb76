"""Simulated crosses as `read` takes them, with their truth."""

import numpy as np
import pandas as pd

import pointplace
from pointplace.instances import cross


def table(fraction, lod=None):
    a, b = np.triu_indices(len(fraction), 1)
    pairs = {"marker1": [f"m{i}" for i in a], "marker2": [f"m{i}" for i in b], "rf": fraction[a, b]}
    return pd.DataFrame(pairs if lod is None else pairs | {"lod": lod[a, b]})


def table_of_calls(calls):
    fraction, typed = cross.two_point(calls)
    return table(fraction, np.maximum(typed * cross.lod_of_one(fraction), 0))


def backcross(seed, markers=40, individuals=200, wrong=0.0, missing=0.0, length=100, interference=1.0):
    """The true positions, and the calls."""
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, length, markers)
    alleles = cross.gametes(positions, individuals, rng, interference)
    return positions, cross.called(alleles, wrong, missing, rng)


def mapped(source, bootstrap=0, **keywords):
    """By the heuristic, since these tests are of the model."""
    return pointplace.make_map(source, "local-search:effort=0.05", bootstrap=bootstrap, threads=1, **keywords)


def positions_of(result, facing=None):
    x = np.array([result.solution.positions[f"m{i}"] for i in range(len(result.solution.order))])
    return x if facing is None or np.corrcoef(x, facing)[0, 1] > 0 else x.max() - x
